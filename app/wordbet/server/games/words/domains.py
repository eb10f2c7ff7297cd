"""A test's domains: which a campaign takes, and what its preview says of them."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.server.subjects.campaigns.settings import CampaignSettings
from wordbet.text.errors import counted, listed, quoted

# Every summary holds all scores for each domain, and every leaderboard all summaries.
_MOST_DOMAINS = 100
_LONGEST_NAME = 100
_FEW_ITEMS = 30
_LISTED = 5


def add_domains(
    preview: dict[str, Any], settings: CampaignSettings, names: Collection[str], item_domains: Sequence[str]
) -> None:
    """Check the test's domains, and count their items in the preview. Without the setting, only point to it."""
    if not settings.domain_column:
        preview["recognised"] += _unused_notes(names)
        return
    _require_fit(names)
    drawn = Counter(item_domains)
    counts = {name: drawn[name] for name in sorted(names)}
    preview["domains"] = counts
    preview["warnings"] += _size_warnings(counts)


def _unused_notes(names: Collection[str]) -> Iterator[str]:
    if len(names) > 1:
        yield (
            f"The test has {len(names):,} domains ({_listed(names)}), which are not scored apart. "
            "To have scores for each, set `domain_column` to domain."
        )


def _require_fit(names: Collection[str]) -> None:
    remedy = "Check that the setting domain_column names the right column"
    if len(names) > _MOST_DOMAINS:
        raise WordbetError(
            f"The test has {len(names):,} domains ({_listed(names)}); the limit is {_MOST_DOMAINS}. "
            f"{remedy}, or merge some."
        )
    for name in sorted(names):
        if len(name) > _LONGEST_NAME:
            raise WordbetError(f"The domain {quoted(name)} has a name of over {_LONGEST_NAME} characters. {remedy}.")
        if any(unicodedata.category(letter) == "Cc" for letter in name):
            raise WordbetError(f"The domain {quoted(name)} has a control character in its name. Remove it.")


def _size_warnings(counts: Mapping[str, int]) -> Iterator[str]:
    if small := [name for name, count in counts.items() if count < _FEW_ITEMS]:
        yield (
            f"Fewer than {_FEW_ITEMS} items lie in {counted(len(small), 'domain')} ({_listed(small)}). "
            "Such scores are uncertain, and tell a team much about single answers. Merge domains, or use more items."
        )


def _listed(names: Collection[str]) -> str:
    return listed(list(map(quoted, sorted(names))), _LISTED)
