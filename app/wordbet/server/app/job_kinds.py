"""Every kind of job that a worker can run."""

from wordbet.server.app.games import GAMES
from wordbet.server.jobs.kinds import JobKinds
from wordbet.server.subjects.mail.sender import SEND_MAIL

_OF_GAMES = [kind for game in GAMES for kind in game.job_kinds]

JOB_KINDS: JobKinds = {kind.name: kind for kind in [*_OF_GAMES, SEND_MAIL]}
