"""Every kind of job: its queue, and the function that does it."""

from dataclasses import dataclass

# Short work has workers of its own, so that neither a slow endpoint nor a training run delays an upload's scores.
SCORING = "scoring"
LONG = "long"


@dataclass(frozen=True)
class JobKind:
    queue: str
    function: str


JOB_KINDS = {
    "score": JobKind(SCORING, "wordbet.server.submissions.jobs:score_upload"),
    "assemble": JobKind(SCORING, "wordbet.server.submissions.jobs:assemble_chunks"),
    "handshake": JobKind(SCORING, "wordbet.server.endpoints.jobs:shake_hands"),
    "corpus-report": JobKind(SCORING, "wordbet.server.campaigns.report_job:write_corpus_report"),
    "lists": JobKind(LONG, "wordbet.server.endpoints.jobs:fetch_lists"),
    "search-windows": JobKind(LONG, "wordbet.server.endpoints.jobs:search_windows"),
    "train": JobKind(LONG, "wordbet.server.baselines.jobs:train_baseline"),
    "count-windows": JobKind(LONG, "wordbet.server.baselines.jobs:count_windows"),
    "reference": JobKind(LONG, "wordbet.server.baselines.jobs:run_reference"),
}
