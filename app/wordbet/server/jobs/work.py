"""What a job's function is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy.orm import Session

from wordbet.server.campaigns.material import Material
from wordbet.server.campaigns.tables import Campaign
from wordbet.server.jobs.tables import Job
from wordbet.server.site import Site
from wordbet.server.submissions.tables import Submission

# A job's effect on the database. It runs once, in the transaction that marks the job as done.
Commit = Callable[[Session], None]


class Superseded(BaseException):
    """The job was cancelled, or given to another worker. Not an Exception, so that no handler takes it for a fault."""


@dataclass(frozen=True)
class Work:
    site: Site
    job: Job
    campaign: Campaign
    for_submission: Submission | None

    @property
    def submission(self) -> Submission:
        assert self.for_submission is not None
        return self.for_submission

    @property
    def material(self) -> Material:
        return Material(self.site.files, self.campaign)
