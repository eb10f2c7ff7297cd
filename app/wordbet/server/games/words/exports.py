"""The word game's CSV files: a submission's items and windows, and the leaderboard's released columns."""

from collections.abc import Iterable, Iterator, Sequence

from wordbet.evaluation.spreadsheets import Dialect, score_columns
from wordbet.game.words.scores import SCORES
from wordbet.server.foundation.site import Site
from wordbet.server.games.words.details import item_results
from wordbet.server.games.words.material import Material, scored_item_ids, window_ids
from wordbet.server.games.words.results import stored_ranks, stored_rows
from wordbet.server.subjects.campaigns.tables import Campaign
from wordbet.server.subjects.leaderboard.result_files import results_csv
from wordbet.server.subjects.submissions.tables import Results

_ITEM_FIELDS = ("answer", "unknown", "listed", "rank", "bet", "entropy")
# Around the scores. These never change: a new column needs no place in them.
_LEADING = "position team system submission_id submitted_at"
_TRAILING = """
    pp_is predicted_perplexity kind rank_only pinned indistinct_from share signature final windows_awaited comparable
    window_estimated window_estimation_error unknown_share late
"""


def released_columns(campaign: Campaign, fact_columns: Sequence[str]) -> list[str]:
    columns = score_columns(SCORES, campaign.settings.count_keys)
    of_scores = [column.name for column in columns if column.score.name in SCORES.released_orders["fields"]]
    return [
        *_LEADING.split(),
        *of_scores,
        *_TRAILING.split(),
        *fact_columns,
        "window_mean_only",
        "window_drawn_word_cost",
    ]


def result_files(site: Site, campaign: Campaign, results: Results) -> Iterator[tuple[str, Iterable[bytes]]]:
    yield "items.csv", [items_csv(site, campaign, results, "standard")]
    if results.windows_key:
        yield "windows.csv", [windows_csv(site, campaign, results, "standard")]
    if results.vocabulary_key != campaign.files["vocabulary.txt"]:
        yield "vocabulary.txt", [site.files.read(results.vocabulary_key)]


def items_csv(site: Site, campaign: Campaign, results: Results, dialect: Dialect) -> bytes:
    """Return a row for every item, with its share, or `excluded`. Where items have domains, those follow."""
    domains = Material(site.files, campaign).answers.domains
    domain_header = ["domain"] if domains else []
    shares = dict.fromkeys(scored_item_ids(campaign, "public").tolist(), "public")
    shares |= dict.fromkeys(scored_item_ids(campaign, "private").tolist(), "private")
    rows = (
        [
            item.id,
            shares.get(item.id, "excluded"),
            " ".join(item.context),
            *(getattr(item, name) for name in _ITEM_FIELDS),
            " ".join(guess.word for guess in item.guesses),
            *([domains[item.id - 1]] if domains else []),
        ]
        for item in item_results(site, campaign, results, stored_rows(site.files, results))
    )
    return results_csv(
        campaign, results, ["id", "share", "context", *_ITEM_FIELDS, "top_guesses", *domain_header], rows, dialect
    )


def windows_csv(site: Site, campaign: Campaign, results: Results, dialect: Dialect) -> bytes:
    """Return a row for each window. Only estimated ranks bring the two columns that say so, and sampled ones costs."""
    ranks = stored_ranks(site.files, results)
    shares = _shares_of_windows(campaign)
    names = ["rank", "censored"]
    if any(found.estimated for found in ranks.values()):
        names += ["estimated", "standard_error"]
    depths = max((len(found.word_costs) for found in ranks.values()), default=0)
    cost_columns = [f"word_{depth + 1}_cost" for depth in range(depths)]
    rows = []
    for window, found in ranks.items():
        missing_costs = [None] * (depths - len(found.word_costs))
        values = [getattr(found, name) for name in names]
        rows.append([window, *values, *found.word_costs, *missing_costs, shares[window]])
    return results_csv(campaign, results, ["id", *names, *cost_columns, "share"], rows, dialect)


def _shares_of_windows(campaign: Campaign) -> dict[int, str]:
    """Sampled windows count in both shares."""
    shares = dict.fromkeys(window_ids(campaign, "public").tolist(), "public")
    if campaign.settings.private_share:
        for window in window_ids(campaign, "private").tolist():
            shares[window] = "both" if window in shares else "private"
    return shares
