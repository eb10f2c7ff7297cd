"""A system's fact sheet: what its team says that it is."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from wordbet.base.errors import WordbetError
from wordbet.server.events.audit import differences, record
from wordbet.server.events.kinds import FactsSet
from wordbet.server.foundation.database import Transaction, lock
from wordbet.server.foundation.refusals import Conflict
from wordbet.server.foundation.schemas import Body, Reply
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings, Question
from wordbet.server.subjects.teams.tables import System
from wordbet.text.names import Name, Prose, Remark, find_lookalike

# The fields that every campaign asks for.
COMMON_FACTS = {"description": "Description", "size": "Size", "training_data": "Training data", "link": "Link"}
_LONGEST_DESCRIPTION = 2000


def _web_link(link: str) -> str:
    if link and not (link.lower().startswith(("http://", "https://")) and urlsplit(link).hostname):
        raise ValueError("must begin with https:// or http://")
    return link


def _short_enough(description: str) -> str:
    if len(description) > _LONGEST_DESCRIPTION:
        raise ValueError(f"may have at most {_LONGEST_DESCRIPTION:,} characters")
    return description.strip()


class FactSheet(Reply):
    description: str = ""
    size: str = ""
    training_data: str = ""
    link: str = ""
    answers: dict[str, str] = Field({}, description="To the campaign's `questions`, by their names.")

    @property
    def is_empty(self) -> bool:
        return not any(vars(self).values())


class FactsChange(Body):
    """What is left out stays as it is, and an empty text removes a fact."""

    description: Annotated[Prose, AfterValidator(_short_enough)] | None = None
    size: Remark | None = Field(None, description="Such as 124M parameters.")
    training_data: Remark | None = None
    link: Annotated[Remark, AfterValidator(_web_link)] | None = None
    answers: dict[Name, Remark] = Field({}, max_length=100, description="To the campaign's `questions`, by name.")


def fact_sheet_of(system: System, settings: HostingSettings) -> FactSheet:
    """Return its facts, without answers to questions or choices that the campaign no longer has."""
    stored = system.facts.get("answers", {})
    answers = {each.name: stored[each.name] for each in settings.questions if each.allows(stored.get(each.name))}
    return FactSheet.model_validate(system.facts | {"answers": answers})


def find_question(settings: HostingSettings, name: str) -> Question:
    by_name = {question.name: question for question in settings.questions}
    found = name if name in by_name else find_lookalike(name, by_name)
    if found is None:
        raise WordbetError(f"This campaign has no question {name!r}. It has: {', '.join(by_name) or 'none'}.")
    return by_name[found]


def find_choice(question: Question, written: str) -> str:
    """Return the choice as the organizer spells it."""
    choice = find_lookalike(written, question.choices)
    if choice is None:
        choices = ", ".join(question.choices) or "none"
        raise WordbetError(f"{written!r} is not among the choices for {question.name!r}: {choices}.")
    return choice


def change_facts(
    db: Transaction, *, system: System, settings: HostingSettings, change: FactsChange, keeps_choices: bool, actor: str
) -> None:
    """With `keeps_choices`, refuse to make or change a choice, as it puts the system in a track."""
    lock(db, system)
    given = fact_sheet_of(system, settings).answers
    answers = dict(system.facts.get("answers", {}))
    for name, answer in change.answers.items():
        question = find_question(settings, name)
        if question.choices and answer:
            answer = find_choice(question, answer)
        if keeps_choices and question.choices and given.get(question.name, "") != answer:
            raise Conflict(f"The campaign has closed, so only an organizer can make the choice for {question.name!r}.")
        answers[question.name] = answer
    before = fact_sheet_of(system, settings)
    system.facts = system.facts | change.model_dump(exclude_none=True) | {"answers": answers}
    _record_change(db, system, before, fact_sheet_of(system, settings), actor)


def _record_change(db: Transaction, system: System, before: FactSheet, after: FactSheet, actor: str) -> None:
    old, new = differences(before.model_dump(), after.model_dump())
    if "answers" in new:
        old["answers"], new["answers"] = differences(before.answers, after.answers)
    campaign_id = system.team.campaign_id
    record(
        db, FactsSet(actor=actor, subject=system.name, about=system.about, old=old, new=new, campaign_id=campaign_id)
    )
