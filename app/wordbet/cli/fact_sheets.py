"""A system's fact sheet, as it is typed and as it is shown."""

from typing import Annotated, Any

import typer

from wordbet.base.errors import WordbetError
from wordbet.cli.output import print_json, print_table

_COMMON_FACTS = ("description", "size", "training_data", "link")

Facts = Annotated[
    list[str] | None,
    typer.Option("--set", help=f"NAME=TEXT, for {', '.join(_COMMON_FACTS)} or a question; repeatable."),
]


def facts_of(assignments: list[str]) -> dict[str, Any]:
    """Read NAME=TEXT pairs. A name that is not a common fact's is a question's."""
    body: dict[str, Any] = {"answers": {}}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise WordbetError(f"Write {assignment!r} as NAME=TEXT.")
        if name.replace("-", "_") in _COMMON_FACTS:
            body[name.replace("-", "_")] = text
        else:
            body["answers"][name] = text
    return body


def print_facts(sheet: dict[str, Any], questions: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json(sheet)
        return
    rows = [[name, " ".join(sheet[name].split()), ""] for name in _COMMON_FACTS]
    rows += [[each["name"], sheet["answers"].get(each["name"], ""), ", ".join(each["choices"])] for each in questions]
    print_table(["fact", "value", "choices"], rows)
