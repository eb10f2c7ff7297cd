"""An entry of the audit log, as pages word it: with labels, dates in the page's zone, and a link."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from wordbet.server.events import kinds
from wordbet.server.events.tables import AuditEntry
from wordbet.server.pages.settings_form import labels_in_messages
from wordbet.server.subjects.campaigns.dates import show_moment
from wordbet.server.subjects.campaigns.hosting_settings import DATES
from wordbet.server.subjects.game import Game
from wordbet.server.subjects.teams.fact_sheets import COMMON_FACTS
from wordbet.server.subjects.teams.roster import BASELINES

# Where a stored action is in the API's words.
_WORDING = {
    kinds.SettingsChanged.action: "changed settings",
    kinds.EndpointSubmitted.action: "submitted live entry",
    kinds.FinalEndpointNamed.action: "chose for the final run",
    kinds.PerplexityReported.action: "reported its own perplexity",
    kinds.CorpusReportFailed.action: "failed to make the report on the text",
    kinds.ReferenceFailed.action: "failed to run the reference",
}
# Any other name is its own label, with a capital and spaces.
_LABELS = COMMON_FACTS | {
    "email": "E-mail address",
    "url": "URL",
    "pp_is": "Perplexity",
    "pinned_submission_id": "Pinned submission",
}
# Their subject is a list of names.
_OF_NAMES = (kinds.SettingsChanged.action, kinds.TextsReplaced.action)
# Their subject says no more than their values, where those were kept.
_TOLD_BY_VALUES = (
    kinds.SettingsChanged.action,
    kinds.TeamRenamed.action,
    kinds.SystemRenamed.action,
    kinds.SubmissionPinned.action,
    kinds.PerplexityReported.action,
)
# A campaign's page that shows what an action was done to, and the text of a link to it.
_PAGES = {
    kinds.SettingsChanged.action: ("/settings", "Settings"),
    kinds.TextsReplaced.action: ("/preview", "Preview"),
    kinds.ItemExcluded.action: ("/review", "Review"),
    kinds.ItemRestored.action: ("/review", "Review"),
    kinds.ReferenceNamed.action: ("/analysis", "Analysis"),
    kinds.ReferenceUploaded.action: ("/analysis", "Analysis"),
    kinds.OutsideFiguresSet.action: ("/analysis", "Analysis"),
}


@dataclass(frozen=True)
class Value:
    """`old` is None where there was nothing before, and `new` where nothing is left."""

    label: str
    old: str | None
    new: str | None


@dataclass(frozen=True)
class Link:
    path: str
    text: str


@dataclass(frozen=True)
class Line:
    action: str
    # What the entry's subject says beyond its team, its system and its values.
    remark: str
    team: str | None
    system: str | None
    values: list[Value]
    link: Link | None


def audit_line(entry: AuditEntry, zone: ZoneInfo, game: Game | None, here: str) -> Line:
    """Word an entry for a page of the campaign or series whose path is `here`. Only a campaign has a game."""
    labels = _LABELS | (labels_in_messages(game) if game else {})
    is_of_baseline = entry.action == kinds.BaselineRemoved.action
    return Line(
        action=_WORDING.get(entry.action, entry.action),
        remark="" if is_of_baseline else _remark(entry, labels),
        team=BASELINES if is_of_baseline else entry.team,
        system=entry.subject if is_of_baseline else entry.system,
        values=_values(entry, labels, zone),
        link=_link(entry, here),
    )


def _label(name: str, labels: dict[str, str]) -> str:
    return labels.get(name) or name.replace("_", " ").capitalize()


def _remark(entry: AuditEntry, labels: dict[str, str]) -> str:
    if entry.action in _TOLD_BY_VALUES and entry.new_values:
        return ""
    if entry.action in _OF_NAMES:
        return ", ".join(_label(name, labels) for name in entry.subject.split(", "))
    if entry.subject in (entry.submission_id, entry.team, entry.system):
        return ""
    # A ruling's reason follows its submission's id.
    before, _, reason = entry.subject.partition(": ")
    return f"(reason: {reason})" if reason and before == entry.subject_id else entry.subject


def _values(entry: AuditEntry, labels: dict[str, str], zone: ZoneInfo) -> list[Value]:
    values = []
    for name in entry.old_values | entry.new_values:
        label = _label(name, labels)
        if name == "seed":
            values.append(Value(label, None, "kept out of the log"))
        elif name == "answers":
            values += _answers(entry)
        else:
            old = _shown(name, entry.old_values[name], zone) if name in entry.old_values else None
            new = _shown(name, entry.new_values[name], zone) if name in entry.new_values else None
            # A new time zone writes a date in another way, even where it is the same moment.
            values.append(Value(label, None if old == new else old, new))
    return values


def _answers(entry: AuditEntry) -> list[Value]:
    """A fact sheet's answers are labelled by their questions."""
    old = entry.old_values["answers"]
    new = entry.new_values["answers"]
    return [Value(question, old[question] or "none", new[question] or "none") for question in new]


def _shown(name: str, value: Any, zone: ZoneInfo) -> str:
    if value is None and name == "pinned_submission_id":
        return "the latest"
    if value in (None, "", []):
        return "none"
    if name in DATES:
        return show_moment(datetime.fromisoformat(value), zone)
    if name == "questions":
        return "\n".join(" | ".join([question["name"], *question["choices"]]) for question in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return str(value)


def _link(entry: AuditEntry, here: str) -> Link | None:
    if entry.submission_id:
        is_its_own = entry.submission_id == entry.subject_id
        text = entry.submission_id if is_its_own else "Latest submission"
        return Link(f"/submissions/{entry.submission_id}", text)
    if entry.subject_exists:
        return Link(f"{here}/control#teams", "Teams") if entry.team else Link(here, "Announcements")
    if entry.action in _PAGES:
        page, text = _PAGES[entry.action]
        return Link(here + page, text)
    return None
