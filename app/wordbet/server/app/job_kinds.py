"""Every kind of job that a worker can run."""

from wordbet.server.jobs.kinds import JobKinds
from wordbet.server.subjects.baselines.jobs import COUNT_WINDOWS, TRAIN
from wordbet.server.subjects.baselines.reference import RUN_REFERENCE
from wordbet.server.subjects.campaigns.report_job import CORPUS_REPORT
from wordbet.server.subjects.live.final_jobs import END_FINAL_RUN, SEARCH_SECRET_WINDOWS
from wordbet.server.subjects.live.jobs import FETCH_LISTS, HANDSHAKE, SEARCH_WINDOWS
from wordbet.server.subjects.mail.sender import SEND_MAIL
from wordbet.server.subjects.submissions.chunks import ASSEMBLE
from wordbet.server.subjects.uploads.files import SCORE

_KINDS = (
    SCORE,
    HANDSHAKE,
    FETCH_LISTS,
    SEARCH_WINDOWS,
    SEARCH_SECRET_WINDOWS,
    END_FINAL_RUN,
    TRAIN,
    COUNT_WINDOWS,
    ASSEMBLE,
    CORPUS_REPORT,
    RUN_REFERENCE,
    SEND_MAIL,
)

JOB_KINDS: JobKinds = {kind.name: kind for kind in _KINDS}
