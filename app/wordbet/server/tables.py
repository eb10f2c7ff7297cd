"""Every table, for whatever handles the database as a whole."""

from wordbet.server.accounts import tables as accounts
from wordbet.server.audit import tables as audit
from wordbet.server.campaigns import tables as campaigns
from wordbet.server.database import Base
from wordbet.server.jobs import tables as jobs
from wordbet.server.leaderboard import tables as leaderboard
from wordbet.server.submissions import tables as submissions
from wordbet.server.teams import tables as teams
from wordbet.server.uploads import tables as uploads

__all__ = ["accounts", "audit", "campaigns", "jobs", "leaderboard", "metadata", "submissions", "teams", "uploads"]

metadata = Base.metadata
