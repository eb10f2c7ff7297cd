"""A series' leaderboard: the rows of its rounds. `evaluation` combines them."""

from collections.abc import Sequence

from wordbet.evaluation.boards import cell_of
from wordbet.evaluation.series import Round, SeriesStandings, series_standings
from wordbet.game.scores import ALL
from wordbet.server.foundation.site import Site
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.settings import parse_settings
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import game_for, game_of
from wordbet.server.subjects.leaderboard.campaign_board import rows_of, with_share
from wordbet.server.subjects.submissions.entries import standing_submissions


def series_board_of(site: Site, rounds: Sequence[Campaign]) -> SeriesStandings:
    """Combine the official rows of these rounds, each on the share that its own leaderboard shows now.

    A row whose main score is in doubt is left out.
    """
    settings = _ordering_settings(rounds)
    table = game_for(settings).scores
    return series_standings(table, table[settings.main_score], [_round_of(site, campaign) for campaign in rounds])


def _ordering_settings(rounds: Sequence[Campaign]) -> HostingSettings:
    """If only the main score of some round compares between its systems, that one orders the series."""
    all_settings = [campaign.settings for campaign in rounds] or [parse_settings({})]
    return next((settings for settings in all_settings if not settings.is_comparable), all_settings[0])


def _round_of(site: Site, campaign: Campaign) -> Round:
    with site.transaction() as db:
        submissions = standing_submissions(db, campaign_id=campaign.id)
    share = campaign.current_share
    rows = rows_of(site, campaign, with_share(campaign, submissions, share), share)
    table = game_of(campaign).scores
    main = table[campaign.settings.main_score]
    return Round(
        campaign.slug, campaign.is_final, [row for row in rows if not cell_of(table, row, main, ALL).is_in_doubt]
    )
