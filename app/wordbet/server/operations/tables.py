"""Every table. Importing a module of tables adds them to the metadata."""

from wordbet.server.events import tables as events
from wordbet.server.foundation.database import Base
from wordbet.server.jobs import tables as jobs
from wordbet.server.subjects.accounts import tables as accounts
from wordbet.server.subjects.campaigns import tables as campaigns
from wordbet.server.subjects.live import tables as live
from wordbet.server.subjects.mail import tables as mail
from wordbet.server.subjects.scores import tables as scores
from wordbet.server.subjects.submissions import tables as submissions
from wordbet.server.subjects.teams import tables as teams
from wordbet.server.subjects.uploads import tables as uploads

__all__ = [
    "accounts",
    "campaigns",
    "events",
    "jobs",
    "live",
    "mail",
    "metadata",
    "scores",
    "submissions",
    "teams",
    "uploads",
]

metadata = Base.metadata
