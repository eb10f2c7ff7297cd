"""Clarkson and Robinson's question: which score follows an outside figure, such as a word error rate, best?"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wordbet.base.errors import WordbetError
from wordbet.evaluation.boards import Row
from wordbet.evaluation.correlation import correlations
from wordbet.evaluation.outside_figures import OutsideFigure, read_figures, same_name
from wordbet.evaluation.spreadsheets import score_columns
from wordbet.server.events.audit import record
from wordbet.server.events.kinds import OutsideFiguresSet
from wordbet.server.foundation.schemas import Reply
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.leaderboard.campaign_board import leaderboard_of
from wordbet.server.subjects.leaderboard.views import View

_FEWEST_SYSTEMS = 3


class Correlation(Reply):
    name: str
    pearson: float | None
    spearman: float | None
    kendall: float | None
    n: int


class OutsideCorrelations(Reply):
    figure: str | None
    systems: int
    correlations: list[Correlation]


def store_figures(site: Site, *, campaign: Campaign, table: Path, actor: str) -> Campaign:
    """Match each row of a table to a system on the leaderboard, and return the campaign with those figures."""
    name, figures = read_figures(table)
    rows = _standings(site, campaign)
    values: dict[tuple[str, str], float] = {}
    for figure in figures:
        row = _matching_row(figure, rows)
        if (row.team, row.system) in values:
            raise WordbetError(f"The system {figure.system!r} has two rows.")
        values[row.team, row.system] = figure.value
    if len(values) < _FEWEST_SYSTEMS:
        raise WordbetError(f"A correlation needs at least {_FEWEST_SYSTEMS} systems; the table has {len(values)}.")
    with site.transaction() as db:
        stored = db.get_one(Campaign, campaign.id)
        triples = [[team, system, value] for (team, system), value in values.items()]
        stored.outside_figures = {"name": name, "values": triples}
        record(
            db, OutsideFiguresSet(actor=actor, new={"figure": name, "systems": len(values)}, campaign_id=campaign.id)
        )
    return stored


def follow_renaming(campaign: Campaign, *, team: str, system: str | None = None, new_name: str) -> None:
    """Keep the figures of a team, or of one of its systems, under its new name. The campaign must be locked."""
    if not campaign.outside_figures:
        return
    triples = []
    for of_team, of_system, value in campaign.outside_figures["values"]:
        if of_team == team and system is None:
            of_team = new_name
        elif (of_team, of_system) == (team, system):
            of_system = new_name
        triples.append([of_team, of_system, value])
    campaign.outside_figures = campaign.outside_figures | {"values": triples}


def outside_correlations(site: Site, campaign: Campaign) -> OutsideCorrelations:
    """Correlate every score with the stored figure, over the systems that have both."""
    stored = campaign.outside_figures
    if not stored:
        return OutsideCorrelations(figure=None, systems=0, correlations=[])
    values = {(team, system): value for team, system, value in stored["values"]}
    rows = [row for row in _standings(site, campaign) if (row.team, row.system) in values]
    outside = np.array([values[row.team, row.system] for row in rows])
    defined = []
    for column in score_columns(game_of(campaign).scores, campaign.settings.count_keys):
        if column.is_end_of_interval or column.score.of_row or column.score.is_remark:
            continue
        scores = np.array([column.value(row) for row in rows], float)
        correlation = Correlation(name=column.name, **correlations(scores, outside))
        if correlation.spearman is not None and correlation.n >= _FEWEST_SYSTEMS:
            defined.append(correlation)
    return OutsideCorrelations(figure=stored["name"], systems=len(rows), correlations=defined)


def _standings(site: Site, campaign: Campaign) -> Sequence[Row]:
    return leaderboard_of(site, campaign, View(), campaign.current_share, wait_for_tests=False).board.rows


def _matching_row(figure: OutsideFigure, rows: Sequence[Row]) -> Row:
    matches = [row for row in rows if same_name(figure.system, row.system)]
    if figure.team:
        matches = [row for row in matches if same_name(figure.team, row.team)]
    if len(matches) != 1:
        cause = "several teams have it, so add a `team` column" if matches else "it is not on the leaderboard"
        raise WordbetError(f"The system {figure.system[:100]!r} cannot be matched: {cause}.")
    return matches[0]
