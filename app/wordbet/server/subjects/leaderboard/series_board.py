"""A series' leaderboard: the rows of its rounds. `evaluation` combines them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from wordbet.evaluation.boards import cell_of
from wordbet.evaluation.scopes import MIXED, NamedSubset, Scope
from wordbet.evaluation.series import Round, SeriesStandings, series_standings
from wordbet.game.scores import ALL, ScoreTable
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.settings import parse_settings
from wordbet.server.subjects.campaigns.tables import Campaign, Series
from wordbet.server.subjects.game import Game, game_for, game_of
from wordbet.server.subjects.leaderboard.campaign_board import awaited_among, rows_of, scope_of, with_share
from wordbet.server.subjects.submissions.entries import standing_submissions
from wordbet.text.errors import counted


@dataclass(frozen=True)
class CombinedBoard:
    series: Series
    game: Game
    # Those that it combines.
    rounds: Sequence[Campaign]
    # How many have opened, but show this reader no leaderboard.
    hidden_rounds: int
    # Every round that has opened is final, hidden or not, and no system still awaits its row.
    is_final: bool
    board: SeriesStandings

    @property
    def scopes_of_rounds(self) -> list[Scope]:
        return [replace(scope_of(each, each.current_share), kind="round") for each in self.rounds]

    @property
    def scope(self) -> Scope:
        shares = {each.current_share for each in self.rounds} or {"public"}
        return Scope(
            "series",
            self.series.slug,
            share=shares.pop() if len(shares) == 1 else MIXED,
            status="final" if self.is_final else "provisional",
            excluded=sum(len(each.exclusions) for each in self.rounds),
            items=self.game.wording.items,
            subset=NamedSubset(ALL, self.game.scores.subsets[ALL]),
            is_whole_test=not any(each.settings.private_share for each in self.rounds),
        )

    @property
    def warnings(self) -> list[str]:
        """What the page and the chart say beside the scores."""
        warnings = []
        if self.hidden_rounds:
            warnings.append(f"This leaves out {counted(self.hidden_rounds, 'round')} whose leaderboard is hidden.")
        if not self.board.comparable:
            own = self.board.table.incomparable_across
            warnings.append(f"Systems may have their own {own}, so only {self.board.main.label} compares between them.")
        for each in self.board.rounds:
            warnings += _warnings_of(each, self.board.table)
        return warnings

    @property
    def captions(self) -> list[str]:
        """What a chart of it prints."""
        return [*(each.caption for each in (self.scope, *self.scopes_of_rounds)), *self.warnings]


def series_board_of(
    site: Site, series: Series, rounds: Sequence[Campaign], visible: Sequence[Campaign]
) -> CombinedBoard:
    """Combine the official rows of the `visible` rounds, each on the share that its own leaderboard shows now.

    A row whose main score is in doubt is left out.
    """
    game = game_of_series(rounds)
    settings = _ordering_settings(game, visible)
    board = series_standings(
        game.scores,
        game.scores[settings.main_score],
        [_round_of(site, campaign) for campaign in visible],
        comparable=settings.is_comparable,
    )
    opened = [each for each in rounds if each.state != "draft"]
    is_awaiting = any(each.awaited for each in board.rounds)
    is_final = bool(visible) and all(each.is_final for each in opened) and not is_awaiting
    return CombinedBoard(series, game, visible, len(opened) - len(visible), is_final, board)


def game_of_series(rounds: Sequence[Campaign]) -> Game:
    """A series has the game of its rounds, and until then the default one."""
    return game_of(rounds[0]) if rounds else game_for(parse_settings({}))


def _warnings_of(of_round: Round, table: ScoreTable) -> Iterator[str]:
    for team, system in of_round.awaited:
        yield f"In {of_round.name}, {team} / {system} gets its score when its final run ends."
    for row, badge in product(of_round.rows, table.badges):
        if row.value(badge):
            yield f"In {of_round.name}, {row.team} / {row.system} is marked “{badge.label}”. {badge.meaning}"


def _ordering_settings(game: Game, rounds: Sequence[Campaign]) -> HostingSettings:
    """If only the main score of some round compares between its systems, that one orders the series."""
    all_settings = [campaign.settings for campaign in rounds] or [parse_settings({"game": game.name})]
    return next((settings for settings in all_settings if not settings.is_comparable), all_settings[0])


def _round_of(site: Site, campaign: Campaign) -> Round:
    with site.transaction() as db:
        submissions = standing_submissions(db, campaign_id=campaign.id)
    share = campaign.current_share
    rows = rows_of(site, campaign, with_share(campaign, submissions, share), share)
    table = game_of(campaign).scores
    main = table[campaign.settings.main_score]
    trusted = [row for row in rows if not cell_of(table, row, main, ALL).is_in_doubt]
    awaited = [(each.system.team.name, each.system.name) for each in awaited_among(campaign, submissions, share)]
    return Round(campaign.slug, campaign.is_final, trusted, is_open=campaign.state == "open", awaited=awaited)
