"""A window's search, which can stop and go on later without asking anything twice.

A search depends on nothing but its replies, so playing them back leads it to the very request where it stopped.
"""

import io
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from sqlalchemy import delete, select

from wordbet.betservice.addresses import ServiceError
from wordbet.game.words.windows.expansion import Expansion, Queries
from wordbet.game.words.windows.search import Searchable
from wordbet.server.foundation.database import Transaction, locked
from wordbet.server.jobs import claims
from wordbet.server.jobs.tables import UNFINISHED, Job
from wordbet.server.subjects.live.tables import KeptReply
from wordbet.server.subjects.submissions.runs import RunWork
from wordbet.server.subjects.submissions.tables import Submission

REPLY_FORMAT = 1
# Replies about a public window stay in memory up to this, and are stored only if its chunk gives way.
_MOST_UNSTORED_EDGES = 4_000_000


class Journal:
    """Stands between a search and a service. `between_requests` is called before each new request but the first."""

    def __init__(
        self, work: RunWork, service: Searchable, *, window: int, is_secret: bool, between_requests: Callable[[], None]
    ) -> None:
        self._work = work
        self._service = service
        self._window = window
        self._job_id = None if is_secret else work.job.id
        self._between_requests = between_requests
        self._is_of_window = (KeptReply.submission_id == work.submission.id) & (KeptReply.window_id == window)
        self._kept_ids = self._find_kept()
        self._step = 0
        # Replies that the search has accepted and that are not stored, each with its step.
        self._unstored: list[tuple[int, Expansion]] = []
        self._latest: Expansion | None = None
        self.searchable = replace(service, expand=self._expand, largest_batch=self._first_batch_size())

    def store_replies(self) -> None:
        if not self._unstored:
            return
        # Packed first, as SQLite lets nobody else write during the transaction.
        owner = {"submission_id": self._work.submission.id, "job_id": self._job_id, "window_id": self._window}
        kept = [KeptReply(**owner, step=step, content=self._pack(reply)) for step, reply in self._unstored]
        with self._work.site.transaction() as db:
            self._note_progress(db)
            db.add_all(kept)
        self._unstored = []

    def close(self, db: Transaction) -> None:
        """Forget the replies, in the transaction that stores the window's rank."""
        self._note_progress(db)
        db.execute(delete(KeptReply).where(self._is_of_window))

    def _expand(self, queries: Queries) -> Expansion:
        is_kept = self._step < len(self._kept_ids)
        reply = self._replay(self._step) if is_kept else self._ask(queries)
        self._step += 1
        return reply

    def _ask(self, queries: Queries) -> Expansion:
        # Only by asking for more does the search show that it has accepted the latest reply.
        if self._latest is not None:
            self._unstored.append((self._step - 1, self._latest))
            is_secret = self._job_id is None
            if is_secret or sum(len(reply.costs) for _, reply in self._unstored) > _MOST_UNSTORED_EDGES:
                self.store_replies()
            self._between_requests()
        reply = self._service.expand(queries.first(self._service.largest_batch))
        # One word past the window's end is enough to tell that a fragment overruns it.
        self._latest = replace(reply, words=reply.words[:, : queries.room + 1].copy())
        return reply

    def _find_kept(self) -> list[str]:
        with self._work.site.transaction() as db:
            kept = db.execute(
                select(KeptReply.id, KeptReply.job_id).where(self._is_of_window).order_by(KeptReply.step)
            ).all()
            if any(job_id != self._job_id for _, job_id in kept):
                # They are of an earlier run of a public window, perhaps with another model.
                locked(db, Submission, self._work.submission.id)
                claims.save(db, job=self._work.job)
                db.execute(delete(KeptReply).where(self._is_of_window))
                return []
        return [reply_id for reply_id, _ in kept]

    def _first_batch_size(self) -> int:
        """Return the size of batches that the search began with, which it must keep to ask the same again."""
        if not self._kept_ids:
            return self._service.largest_batch
        first = self._load(0)
        if first["longest_fragment"] != self._service.longest_fragment:
            earlier = first["longest_fragment"]
            raise ServiceError(f"The service must keep the `longest_fragment` of {earlier} that a search began with.")
        return int(first["largest_batch"])

    def _replay(self, step: int) -> Expansion:
        kept = self._load(step)
        return Expansion(kept["counts"], kept["next_costs"], kept["words"], kept["costs"])

    def _pack(self, reply: Expansion) -> bytes:
        buffer = io.BytesIO()
        np.savez(
            buffer,
            format=REPLY_FORMAT,
            longest_fragment=self.searchable.longest_fragment,
            largest_batch=self.searchable.largest_batch,
            **vars(reply),
        )
        return buffer.getvalue()

    def _load(self, step: int) -> dict[str, np.ndarray]:
        with self._work.site.transaction() as db:
            content = db.get_one(KeptReply, self._kept_ids[step]).content
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return dict(arrays)

    def _note_progress(self, db: Transaction) -> None:
        """A worker that has been replaced stores nothing, and so sends no further request."""
        locked(db, Submission, self._work.submission.id)
        claims.save_progress(db, job=self._work.job)


def half_searched_windows(db: Transaction, *, submission_id: str) -> list[int]:
    """Return the secret windows that have kept replies."""
    is_secret = (KeptReply.submission_id == submission_id) & KeptReply.job_id.is_(None)
    return list(db.scalars(select(KeptReply.window_id).where(is_secret).distinct()))


def forget_abandoned_replies(db: Transaction) -> None:
    """Remove the replies about public windows whose chunks will not go on."""
    going_on = select(Job.id).where(Job.status.in_(UNFINISHED))
    db.execute(delete(KeptReply).where(KeptReply.job_id.is_not(None), KeptReply.job_id.not_in(going_on)))
