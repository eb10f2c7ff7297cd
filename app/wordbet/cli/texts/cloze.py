"""`wordbet cloze`, which prepares a user's own items for `predict` and `score`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from wordbet.base.files import refuse_overwriting
from wordbet.cli.options import AsJson, Lowercase, Raw, StripPunctuation, VocabularyFile
from wordbet.cli.output import print_result, warn

commands = typer.Typer()
_WRITTEN = ("items.jsonl", "answers.jsonl", "vocabulary.txt")


@commands.command(rich_help_panel="Texts")
def cloze(
    items: Annotated[Path, typer.Argument(metavar="ITEMS", help="Your own items, with any ids.")],
    vocabulary: VocabularyFile,
    out: Annotated[Path, typer.Option(help="The folder to write.")],
    answers: Annotated[Path | None, typer.Option(help="Their answers, unless the items have them.")] = None,
    add_answers: Annotated[bool, typer.Option("--add-answers", help="Add the answers to the vocabulary.")] = False,
    raw: Raw = None,
    domain_column: Annotated[str | None, typer.Option(help="Give each answer the domain under this key.")] = None,
    lowercase: Lowercase = False,
    strip_punctuation: StripPunctuation = False,
    as_json: AsJson = False,
) -> None:
    """Write your own items, their answers and the vocabulary as a campaign would."""
    from wordbet.formats.sample.added_answers import answer_warnings, unknown_share, with_answers
    from wordbet.formats.sample.own_items import read_own_domains, read_own_items
    from wordbet.text.languages import parse_language
    from wordbet.text.normalisation import Normalisation
    from wordbet.text.vocabulary import read_vocabulary

    answers = answers or items
    for name in _WRITTEN:
        refuse_overwriting(out / name, items, answers, vocabulary)
    given = read_vocabulary(vocabulary, Normalisation(lowercase, strip_punctuation))
    own = read_own_items(items, answers, given, parse_language(raw) if raw else None)
    if domain_column:
        own = replace(own, domains=read_own_domains(own, items, answers, domain_column))
    words = with_answers(given, own.answers) if add_answers else given
    own.write(out)
    words.write(out / "vocabulary.txt")
    warn([*answer_warnings(own.answers, given, are_added=add_answers, option="--add-answers"), *own.warnings(words)])
    unknown_rate = unknown_share(own.answers, words)
    print_result({"items": len(own.answers), "vocabulary_size": len(words), "unknown_rate": unknown_rate}, as_json)
