"""A `Play` as the referee reads it: its passages, its position, and what its turns have cost."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from cachetools import LRUCache, cached
from sqlalchemy import select

from wordbet.game.bytes.records import Spent, Tokenised, unpack
from wordbet.game.bytes.turns import Outcome, Position, Referee
from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Share
from wordbet.server.subjects.live.tables import Play, PlayedTurn

_COST = np.dtype([("place", "<i4"), ("bits", "<f8")])
_REFEREES_BYTES = 256 << 20
_REFEREES: LRUCache[str, Referee] = LRUCache(_REFEREES_BYTES, getsizeof=lambda each: min(each.nbytes, _REFEREES_BYTES))


class AlreadyScoredError(Exception):
    """The play has ended since its row was read."""


def find_play(db: Transaction, submission_id: str, share: Share) -> Play | None:
    return db.scalar(select(Play).where(Play.submission_id == submission_id, Play.share == share))


def position_of(play: Any) -> Position:
    """Of a `Play`, or of a row with its columns."""
    return Position(play.begun, play.lanes, play.bets)


@cached(_REFEREES, key=lambda site, play_id: play_id, lock=threading.Lock())
def referee_of(site: Site, play_id: str) -> Referee:
    with site.engine.connect() as connection:
        found = connection.execute(select(Play.tokenised, Play.alphabet_size).where(Play.id == play_id)).first()
    if found is None or found.tokenised is None:
        raise AlreadyScoredError
    return Referee(unpack(Tokenised, found.tokenised), found.alphabet_size)


def pack_costs(outcome: Outcome) -> bytes:
    costs = np.empty(len(outcome.places), _COST)
    costs["place"] = outcome.places
    costs["bits"] = outcome.bits
    return costs.tobytes()


def spent_in(site: Site, submission_id: str, share: Share, sizes: Sequence[int]) -> list[Spent]:
    """Add up a play that takes no more turns. One that never began has paid for every byte."""
    of_play = (PlayedTurn.submission_id == submission_id) & (PlayedTurn.share == share)
    with site.transaction() as db:
        play = find_play(db, submission_id, share)
        costs = np.frombuffer(b"".join(db.scalars(select(PlayedTurn.costs).where(of_play))), _COST)
    if play is None:
        return [Tokenised.failed(size).finished(np.empty(0)) for size in sizes]
    return referee_of(site, play.id).spent(position_of(play), costs["place"], costs["bits"], sizes)
