"""The byte game, as hosting calls it."""

from wordbet.base.errors import WordbetError
from wordbet.game.bytes.scores import SCORES
from wordbet.lm.kinds import BYTE_KINDS
from wordbet.server.events.kinds import PrivatePassagesSent
from wordbet.server.games.bytes import baselines, details, drawing, material, runs, summaries, texts
from wordbet.server.games.bytes.connections import ByteConnections
from wordbet.server.games.bytes.pages import BytePages
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import Game, Way, Wording
from wordbet.server.subjects.submissions.runs import Step
from wordbet.server.web.downloads import JSON_LINES

_FIRST_STEPS = {
    "connected": Step(runs.TOKENISE, weight=0),
    "training": Step(baselines.TRAIN, weight=1),
    "stored": Step(runs.SCORE, weight=0),
}


class ByteGame(Game):
    name = "bytes"
    scores = SCORES
    pages = BytePages()
    connections = ByteConnections()
    wording = Wording(
        title="byte game",
        items="passages",
        test_parts="passages",
        way_in="It takes no file and no URL: enter it with `wordbet connect`.",
        asked_once="private passages",
        final_parts="passages",
        if_missing="cost 8 bits for each byte that was not played",
        final_ability="has read the public share",
        secret_part="the private share",
        without_main_score="no score",
        final_run_event=PrivatePassagesSent,
    )
    job_kinds = (runs.TOKENISE, runs.WATCH, runs.SCORE, baselines.TRAIN)
    shows_answers = True

    # Its material

    sources = drawing.SOURCES
    inherited_sources = ("training",)
    items_role = material.PASSAGES
    answers_role = material.PASSAGES
    test_roles = (material.PASSAGES, material.PRACTICE)
    shared_training_file = ("training.jsonl", JSON_LINES)

    draw = staticmethod(drawing.draw)
    store_shared_training = staticmethod(texts.store_shared_training)
    read_shared_training = staticmethod(texts.read_shared_training)
    secret_text = staticmethod(texts.secret_text)
    published_text = staticmethod(texts.published_text)
    scored_ids = staticmethod(material.scored_ids)

    def private_count(self, campaign: Campaign) -> int:
        return material.settings_of(campaign).private_count

    # Its runs

    enqueue_final_run = staticmethod(runs.enqueue_final_run)

    def first_step(self, campaign: Campaign, way: Way) -> Step:
        if way not in _FIRST_STEPS:
            raise WordbetError(f"In the byte game, each bet comes before its token is shown. {self.wording.way_in}")
        return _FIRST_STEPS[way]

    def baseline_kinds(self) -> list[str]:
        return list(BYTE_KINDS)

    def is_own_kind(self, kind: str) -> bool:
        return kind in BYTE_KINDS

    # Its scores

    basis = staticmethod(summaries.basis)
    has_share = staticmethod(summaries.has_share)
    summarise = staticmethod(summaries.summarise)
    losses = staticmethod(summaries.losses)
    row_scores = staticmethod(summaries.row_scores)
    result_files = staticmethod(details.result_files)
