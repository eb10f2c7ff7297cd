"""The verdict on two submissions: the leaderboard's, or else that of a board of their own."""

from dataclasses import replace
from datetime import datetime
from typing import Literal

from pydantic import Field

from wordbet.evaluation.boards import Board, Row
from wordbet.evaluation.standings import Order, standings
from wordbet.evaluation.verdicts import Side, judge
from wordbet.game.scores import ALL
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.leaderboard.campaign_board import leaderboard_of, rows_of
from wordbet.server.subjects.leaderboard.paired_tests import level_pairs
from wordbet.server.subjects.leaderboard.views import View
from wordbet.server.subjects.submissions.tables import Submission


class Contender(Reply):
    submission_id: str
    team: str
    system: str
    submitted_at: datetime
    label: str = Field(description="The shortest name that tells it from the other.")
    on_leaderboard: bool
    position: int | None = Field(description="Null unless it is on a leaderboard that the caller may see.")
    infinite: bool = Field(description="Its main score is infinite.")


class Verdict(Reply):
    basis: Literal["leaderboard", "pair"] = Field(
        description="The leaderboard's test, with Holm's correction; or, unless both are on it, that of the pair alone."
    )
    share: Share
    subset: str = Field(description="Under own vocabularies it is always `all`, as the leaderboard's tests are.")
    level: bool | None = Field(description="Null if the two cannot be tested.")
    ahead: Side | None = Field(description="By the official order. Null if the test leaves that open, or they tie.")
    text: str = Field(description="The verdict in words. An infinite score is said first.")
    basis_text: str = Field(description="What it rests on, in words.")
    first: Contender
    second: Contender


def verdict_on(
    site: Site,
    campaign: Campaign,
    first: Submission,
    second: Submission,
    share: Share,
    subset: str,
    *,
    with_positions: bool,
) -> Verdict:
    """Judge two submissions that both have scores on `share`."""
    pair = (first, second)
    labels = labels_of(first, second)
    subset = subset if campaign.settings.is_comparable else ALL
    board = leaderboard_of(site, campaign, View(subset=subset), share).board
    official = _by_submission(board)
    absences = [
        f"{label} is not on the leaderboard: {_why_absent(submission)}."
        for submission, label in zip(pair, labels, strict=True)
        if submission.id not in official
    ]
    if absences:
        board = _board_of_two(site, campaign, first, second, share, subset)
    rows = _by_submission(board)

    judgement = judge(board, rows[first.id], rows[second.id], labels)
    if first.id == second.id:
        judgement = replace(judgement, is_level=True, sentences=["This is one submission on both sides."])

    def contender(submission: Submission, label: str) -> Contender:
        is_official = submission.id in official
        return Contender(
            submission_id=submission.id,
            team=submission.system.team.name,
            system=submission.system.name,
            submitted_at=submission.created_at,
            label=label,
            on_leaderboard=is_official,
            position=official[submission.id].position if is_official and with_positions else None,
            infinite=board.cell(rows[submission.id], board.main).is_infinite,
        )

    return Verdict(
        basis="pair" if absences else "leaderboard",
        share=share,
        subset=subset,
        level=judgement.is_level,
        ahead=judgement.ahead,
        text=" ".join(judgement.sentences),
        basis_text=_basis_text(campaign, board, share, list(dict.fromkeys(absences))),
        first=contender(first, labels[0]),
        second=contender(second, labels[1]),
    )


def labels_of(first: Submission, second: Submission) -> tuple[str, str]:
    """Name each by its system. Where that is the same, add its team, or else which of the two came later."""
    if first.system.name != second.system.name or first.id == second.id:
        return first.system.name, second.system.name
    name = first.system.name
    if first.team_id != second.team_id:
        return f"{first.system.team.name} / {name}", f"{second.system.team.name} / {name}"
    earlier, later = f"{name} (earlier)", f"{name} (later)"
    is_first_earlier = (first.created_at, first.id) < (second.created_at, second.id)
    return (earlier, later) if is_first_earlier else (later, earlier)


def _by_submission(board: Board) -> dict[str, Row]:
    return {row.details["submission_id"]: row for row in board.rows}


def _why_absent(submission: Submission) -> str:
    if submission.removed:
        return f"it was {submission.removed}"
    if submission.late:
        return "it came after closing, and stands apart"
    if not submission.system.team.approved:
        return "its team is suspended"
    return "another submission stands for its system"


def _board_of_two(
    site: Site, campaign: Campaign, first: Submission, second: Submission, share: Share, subset: str
) -> Board:
    table = game_of(campaign).scores
    return standings(
        table,
        table[campaign.settings.main_score],
        rows_of(site, campaign, [first, second], share),
        indistinct=level_pairs(site, campaign, [first.results, second.results], share, subset, None, wait=True),
        order=Order(subset),
        comparable=campaign.settings.is_comparable,
    )


def _basis_text(campaign: Campaign, board: Board, share: Share, absences: list[str]) -> str:
    view = board.table.subsets[board.subset].lower()
    if campaign.settings.private_share:
        view += f" of the {share} share"
    if absences:
        sentences = [*absences, f"So this verdict is for this pair alone, on {view}, with no correction."]
    else:
        sentences = [f"This is the leaderboard's verdict on {view}, corrected for testing all its pairs."]
        if any(question.choices for question in campaign.settings.questions):
            sentences.append("A single track has fewer pairs, so its own leaderboard may tell more systems apart.")
    if share == "public" and campaign.current_share == "private":
        sentences.append("It is not the final result, which comes from the private share.")
    return " ".join(sentences)
