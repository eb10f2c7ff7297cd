"""A campaign's leaderboard: which submissions stand on it. `evaluation` ranks them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from wordbet.base.errors import WordbetError
from wordbet.evaluation.boards import Board, Row, within_domain
from wordbet.evaluation.scopes import NamedSubset, Scope, Status
from wordbet.evaluation.standings import standings, usable_order
from wordbet.game.scores import ALL, DOMAINS, Summary
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign, Share
from wordbet.server.subjects.game import Game, game_of
from wordbet.server.subjects.leaderboard.paired_tests import level_pairs
from wordbet.server.subjects.leaderboard.views import View
from wordbet.server.subjects.scores.cache import scores_of
from wordbet.server.subjects.scores.schemas import DETAILS_TO_SORT_BY
from wordbet.server.subjects.submissions.entries import standing_submissions
from wordbet.server.subjects.submissions.tables import Submission
from wordbet.server.subjects.teams.fact_sheets import fact_sheet_of, find_choice, find_question
from wordbet.text.errors import quoted


class Track(Reply):
    question: str
    choice: str


@dataclass(frozen=True)
class CampaignBoard:
    campaign: Campaign
    share: Share
    track: Track | None
    board: Board
    # The entries that get a row when their final run ends.
    awaited: Sequence[Submission]

    @property
    def scope(self) -> Scope:
        whole = scope_of(self.campaign, self.share, self.board.subset)
        track = (self.track.question, self.track.choice) if self.track else None
        return replace(whole, track=track, domain=self.board.domain)

    @property
    def caption(self) -> str:
        """What a table or a chart of it prints."""
        if not self.awaited:
            return self.scope.caption
        names = ", ".join(f"{each.system.team.name} / {each.system.name}" for each in self.awaited)
        return f"{self.scope.caption} Left out until their final runs end: {names}."


def scope_of(campaign: Campaign, share: Share, subset: str | None = None) -> Scope:
    """Describe the scores of every track and domain on this share, as the campaign now stands."""
    game = game_of(campaign)
    return Scope(
        "campaign",
        campaign.slug,
        share=share,
        status=_status_of(campaign, share),
        excluded=len(campaign.exclusions),
        items=game.wording.items,
        subset=NamedSubset(subset, game.scores.subsets[subset]) if subset else None,
        is_whole_test=not campaign.settings.private_share,
    )


def leaderboard_of(
    site: Site, campaign: Campaign, view: View, share: Share, *, wait_for_tests: bool = True
) -> CampaignBoard:
    """Return a row for each system, with its scores on `share`, in the order that `view` asks for."""
    game = game_of(campaign)
    table = game.scores
    _check_view(game, view)
    track = _track_of(campaign, view)
    with site.transaction() as db:
        standing = _in_track(campaign, standing_submissions(db, campaign_id=campaign.id), track)
        late = []
        if campaign.state != "open":
            late = _in_track(campaign, standing_submissions(db, campaign_id=campaign.id, late=True), track)
    official = with_share(campaign, standing, share)
    awaited = awaited_among(campaign, standing, share)
    rows = rows_of(site, campaign, [*official, *late], share)
    if view.domain is not None:
        _require_domain(rows[: len(official) or None], view.domain)
        rows = [within_domain(table, row, view.domain) for row in rows]
    main = table[campaign.settings.main_score]
    comparable = campaign.settings.is_comparable
    tested_subset = usable_order(view.row_order, table, main, comparable=comparable).subset
    all_results = [submission.results for submission in official]
    board = standings(
        table,
        main,
        rows[: len(official)],
        late_rows=rows[len(official) :],
        indistinct=level_pairs(site, campaign, all_results, share, tested_subset, view.domain, wait=wait_for_tests),
        order=view.row_order,
        comparable=comparable,
    )
    if with_share(campaign, late, share) != late:
        board = replace(board, late_note="Late entries have read only the public share, and show its scores.")
    return CampaignBoard(campaign, share, track, replace(board, domain=view.domain), awaited)


def with_share(campaign: Campaign, submissions: Sequence[Submission], share: Share) -> list[Submission]:
    """Keep those that have scores on this share."""
    return [each for each in submissions if game_of(campaign).has_share(each.results, share)]


def require_subset(game: Game, subset: str) -> None:
    if subset not in game.scores.subsets:
        raise WordbetError(f"The {game.wording.title} has no subset `{subset}`.")


def rows_of(site: Site, campaign: Campaign, submissions: Sequence[Submission], share: Share) -> list[Row]:
    scores = scores_of(site, campaign, [each.results for each in submissions], share)
    return [row_of(campaign, each, scores[each.id]) for each in submissions]


def awaited_among(campaign: Campaign, submissions: Sequence[Submission], share: Share) -> list[Submission]:
    """Keep those that get scores on this share when their final run ends."""
    in_final_run = [each for each in submissions if each.final_run == "started"]
    return [each for each in in_final_run if not game_of(campaign).has_share(each.results, share)]


def row_of(campaign: Campaign, submission: Submission, summary: Summary) -> Row:
    """Its details have the names that the API gives them."""
    system = submission.system
    details = {
        "submission_id": submission.id,
        "submitted_at": submission.created_at,
        "kind": submission.kind,
        "pinned": submission.id == system.pinned_submission_id,
        "late": submission.late,
        "facts": fact_sheet_of(system, campaign.settings),
    }
    row_scores = game_of(campaign).row_scores(campaign, submission, summary)
    return Row(system.team.name, system.name, summary, details | row_scores)


def _status_of(campaign: Campaign, share: Share) -> Status:
    if not campaign.is_final:
        return "provisional"
    return "final" if share == campaign.current_share else "unofficial"


def _check_view(game: Game, view: View) -> None:
    require_subset(game, view.subset)
    if view.sort and view.sort not in game.scores and view.sort not in DETAILS_TO_SORT_BY:
        raise WordbetError(f"The {game.wording.title} has no score `{view.sort}`.")
    if view.domain is not None and view.subset != ALL:
        raise WordbetError(f"A domain is scored on all its {game.wording.items}, so choose either it or a subset.")


def _require_domain(rows: Sequence[Row], domain: str) -> None:
    """Every row of a share has the same domains."""
    domains = rows[0].summary.get(DOMAINS, {}) if rows else {domain: None}
    if domain not in domains:
        choices = f"Its domains are: {', '.join(map(quoted, domains))}." if domains else "It has no domains."
        raise WordbetError(f"This leaderboard has no domain {quoted(domain)}. {choices}")


def _track_of(campaign: Campaign, view: View) -> Track | None:
    if view.choice is None:
        return None
    with_choices = [question for question in campaign.settings.questions if question.choices]
    if not with_choices:
        raise WordbetError("This campaign has no tracks: none of its questions has choices.")
    question = find_question(campaign.settings, view.question) if view.question else with_choices[0]
    return Track(question=question.name, choice=find_choice(question, view.choice))


def _in_track(campaign: Campaign, submissions: list[Submission], track: Track | None) -> list[Submission]:
    if track is None:
        return submissions
    sheets = {each.id: fact_sheet_of(each.system, campaign.settings) for each in submissions}
    return [each for each in submissions if sheets[each.id].answers.get(track.question) == track.choice]
