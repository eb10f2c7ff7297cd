"""A submission's own CSV files. They hold all that it has read, so each game gives every row its share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from wordbet.evaluation.scopes import MIXED, Scope
from wordbet.evaluation.spreadsheets import Dialect, to_csv
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.game import game_of
from wordbet.server.subjects.leaderboard.campaign_board import scope_of
from wordbet.server.subjects.submissions.tables import Results, Submission


def results_csv(
    campaign: Campaign, results: Results, header: Sequence[str], rows: Iterable[Sequence[Any]], dialect: Dialect
) -> bytes:
    """Return the rows, each with the campaign and the status of its own `share` at its end."""
    of_public = scope_of(campaign, "public").status
    of_others = _scope_of_results(campaign, results).status
    share_column = header.index("share")
    ended = ([*row, campaign.slug, of_public if row[share_column] == "public" else of_others] for row in rows)
    return to_csv([*header, "campaign", "status"], ended, dialect)


def results_file_name(campaign: Campaign, submission: Submission, content: str) -> str:
    return _scope_of_results(campaign, submission.results).file_name(f"{submission.id}-{content}", "csv")


def _scope_of_results(campaign: Campaign, results: Results) -> Scope:
    if campaign.settings.private_share and game_of(campaign).has_share(results, "private"):
        return replace(scope_of(campaign, campaign.current_share), share=MIXED)
    return scope_of(campaign, "public")
