"""Which scores an export holds. Every export says so in its text and in its file name, since it travels alone."""

import hashlib
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

# `unofficial` is the public share, once the private one has given the result.
Status = Literal["provisional", "final", "unofficial"]
# The share of a series whose rounds do not all show the same one, and of a file with the rows of both.
MIXED = "mixed"

_STATUS_SENTENCES = {
    "provisional": "Provisional: the results are not final.",
    "final": "Final scores.",
    "unofficial": "Not the official result, which comes from the private share.",
}
_LONGEST_IN_FILE_NAME = 24


class NamedSubset(NamedTuple):
    name: str
    label: str


@dataclass(frozen=True)
class Scope:
    kind: Literal["campaign", "series", "round"]
    slug: str
    share: str
    status: Status
    # How many the organizers have excluded, in both shares, and the game's word for them.
    excluded: int
    items: str
    # None where no one subset applies.
    subset: NamedSubset | None = None
    # The question of the fact sheet, and the choice.
    track: tuple[str, str] | None = None
    domain: str | None = None
    # There is no private share beside the public one.
    is_whole_test: bool = False

    @property
    def caption(self) -> str:
        """Return the sentences that a table or a chart prints."""
        share = "public and private shares" if self.share == MIXED else f"{self.share} share"
        parts = [f"{share} (the whole test)" if self.is_whole_test else share]
        if self.subset:
            parts.append(self.subset.label.lower())
        if self.track:
            question, choice = self.track
            parts.append(f"only the track “{choice}” of “{question}”")
        if self.domain is not None:
            parts.append(f"only the domain “{self.domain}”")
        of_both = "" if self.is_whole_test else " in both shares together"
        parts.append(f"{self.excluded:,} of the {self.items} excluded{of_both}" if self.excluded else "no exclusions")
        return f"{self.kind.capitalize()} {self.slug}: {', '.join(parts)}. {_STATUS_SENTENCES[self.status]}"

    @property
    def columns(self) -> dict[str, str | int | None]:
        """Return the cells with which each row of a CSV ends."""
        return {
            self.kind: self.slug,
            "share": self.share,
            "subset": self.subset.name if self.subset else None,
            "track": "=".join(self.track) if self.track else None,
            "domain": self.domain,
            "excluded": self.excluded,
            "status": self.status,
        }

    def file_name(self, content: str, extension: str) -> str:
        """Return a name such as `news-leaderboard-public-known-track_Data_open-excluded_2-provisional.csv`."""
        parts = [self.slug, content, self.share]
        if self.subset:
            parts.append(self.subset.name)
        if self.track:
            parts.append("_".join(["track", *map(_in_file_name, self.track)]))
        if self.domain is not None:
            parts.append(f"domain_{_in_file_name(self.domain)}")
        if self.excluded:
            parts.append(f"excluded_{self.excluded}")
        return f"{'-'.join([*parts, self.status])}.{extension}"


def _in_file_name(name: str) -> str:
    """Return what any disk takes. A name that loses letters gets a hash, so that two files never look alike."""
    whole = name.replace(" ", "_")
    safe = re.sub(r"[^A-Za-z0-9_]+", "_", whole)[:_LONGEST_IN_FILE_NAME]
    if safe == whole:
        return safe
    digest = hashlib.sha256(name.encode()).hexdigest()[:6]
    return f"{safe.strip('_')}_{digest}".lstrip("_")
