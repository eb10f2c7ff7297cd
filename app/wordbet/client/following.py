"""`wordbet connect --series`: stay up, enter each round as it opens, and answer for its final run."""

import time
from collections.abc import Iterator
from dataclasses import replace

from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify
from wordbet.client.api import Client, Json, campaign_path, series_path
from wordbet.client.connecting import OpenChannel, Wishes, connect_model, is_unfinished
from wordbet.client.connection import ServerError

_SECONDS_BETWEEN_LOOKS = 5
_UNKNOWN_TOKEN = 401
_OWN_FAULT = 422


class Follower:
    """It keeps nothing on disk. Started again, it leaves alone each round where its system has a connected row."""

    def __init__(self, client: Client, open_channel: OpenChannel, *, series: str, wishes: Wishes) -> None:
        """`wishes` holds for every round, whose slug takes the place of its `campaign`."""
        self._client = client
        self._open_channel = open_channel
        self._series = series
        self._wishes = wishes
        # By slug. It is not entered again, even if its entry then fails or is withdrawn.
        self._entered: set[str] = set()
        # By slug. The model's fault would only repeat itself, and an organizer's pause is meant.
        self._given_up: set[str] = set()
        self._said: set[str] = set()

    def results(self) -> Iterator[Json]:
        """Yield the submission of each run that ends, for ever."""
        self._require_membership()
        while True:
            try:
                yield from self._look_at_rounds()
                self._say_once(f"Waiting for the next round of {self._series}. Ctrl-C stops.")
            except ServerError as error:
                if error.status in (_UNKNOWN_TOKEN, 404):
                    raise
                self._say_once(f"Warning: {error} Trying again.")
            time.sleep(_SECONDS_BETWEEN_LOOKS)

    def _require_membership(self) -> None:
        if not self._client.request("GET", series_path(self._series))["member"]:
            raise WordbetError(f"This needs the token of a team, or of an organizer, of the series {self._series}.")

    def _look_at_rounds(self) -> Iterator[Json]:
        faults = []
        for each in self._client.request("GET", series_path(self._series))["rounds"]:
            slug = each["slug"]
            if each["state"] not in ("open", "closed") or slug in self._given_up:
                continue
            try:
                if wishes := self._wishes_for(slug, is_open=each["state"] == "open"):
                    yield self._connect(wishes)
            except WordbetError as error:
                status = error.status if isinstance(error, ServerError) else _OWN_FAULT
                if status == _UNKNOWN_TOKEN:
                    raise
                if status == _OWN_FAULT:
                    self._given_up.add(slug)
                    faults.append(f"Round {slug}: {error}")
                else:
                    self._say_once(f"Warning: round {slug}: {error} Trying again.")
        # A model that has never worked is a slip to mend now, not at the next round.
        if faults and not self._entered:
            raise WordbetError("\n".join(faults))
        for fault in faults:
            notify(f"Warning: {fault} This round is left out.")

    def _wishes_for(self, slug: str, *, is_open: bool) -> Wishes | None:
        """Return None if the round needs nothing now. Asking loads no model."""
        prospect = self._client.request("GET", campaign_path(slug, "connections"), params={"name": self._wishes.name})
        earlier = prospect["submission"]
        can_do_final = not (prospect["baseline"] or prospect["final_refusal"])
        wishes = replace(self._wishes, campaign=slug, final=self._wishes.final and can_do_final)
        if is_unfinished(earlier):
            return wishes
        if earlier:
            self._entered.add(slug)
            lacks_final_run = wishes.final and earlier["source"]["ranks_windows"] and not earlier["final_run"]
            return wishes if is_open and lacks_final_run else None
        if slug in self._entered or not is_open:
            return None
        if prospect["entry_refusal"]:
            self._say_once(f"Warning: round {slug}: {prospect['entry_refusal']} Trying again.")
            return None
        return wishes

    def _connect(self, wishes: Wishes) -> Json:
        notify(f"Round {wishes.campaign}:")
        submission = connect_model(self._client, self._open_channel, wishes)
        self._entered.add(wishes.campaign)
        if submission["final_run"] == "paused" or submission["status"] != "scored":
            self._given_up.add(wishes.campaign)
        self._said.clear()
        return submission

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            notify(message)
