"""What a subject tells the queue about a kind of job."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from wordbet.server.foundation.database import Transaction
from wordbet.server.foundation.site import Site
from wordbet.server.jobs.tables import Job

# Short work has workers of its own, so that neither a slow service nor a training run delays an upload's scores.
SCORING = "scoring"
LONG = "long"

# What a job's function is given.
Work = TypeVar("Work", covariant=True)
# What it returns: the job's effect on the database. That runs once, in the transaction that marks the job as done.
Commit = Callable[[Transaction], None]


class Superseded(BaseException):
    """The job was cancelled, or given to another worker. Not an Exception, so that no handler takes it for a fault."""


class Hooks(Protocol[Work]):
    """What a job means to its owner, such as a submission. Each hook runs in the transaction that changes the job."""

    def lock_owner(self, db: Transaction, job: Job) -> None:
        """Called before a job is claimed, finished or failed, as owners are locked before their jobs."""

    def begin(self, db: Transaction, site: Site, job: Job) -> Work:
        """Called when a worker has claimed the job. Return what its function needs."""

    def fail(self, db: Transaction, job: Job, reason: str) -> None:
        """Called when the job has failed for good."""


@dataclass(frozen=True)
class JobKind(Generic[Work]):
    """Kinds are pickled for worker processes, so the function and the hooks' class must stand at a module's top."""

    name: str  # It is stored with each job, so it never changes.
    queue: str
    function: Callable[[Work], Commit]
    hooks: Hooks[Work]
    # If False, the job counts towards its owner's progress only once it is done.
    shows_progress: bool = True
    # Its function saves its work as it goes, and so can be made to take `turns`.
    gives_way: bool = False


# By name.
JobKinds = Mapping[str, JobKind[Any]]
