"""`wordbet sample`, which draws items and windows."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from wordbet.base.files import refuse_overwriting
from wordbet.cli.options import (
    AsJson,
    Column,
    Encoding,
    Lowercase,
    Raw,
    StripPunctuation,
    TextFile,
    VocabularyFile,
    load_text,
)
from wordbet.cli.output import note, print_result, warn
from wordbet.text.context import LONGEST_HISTORY

if TYPE_CHECKING:
    from wordbet.lm.model import LanguageModel
    from wordbet.text.vocabulary import Vocabulary

commands = typer.Typer()


@commands.command(rich_help_panel="Texts")
def sample(
    text: TextFile,
    vocabulary: VocabularyFile,
    out: Annotated[Path, typer.Option(help="The folder to write.")],
    items: Annotated[int, typer.Option(min=1, help="Number of items.")] = 10_000,
    windows: Annotated[int, typer.Option(min=0, help="Number of windows.")] = 0,
    window_length: Annotated[int, typer.Option(min=1, max=5, help="Words in a window.")] = 2,
    history: Annotated[int, typer.Option(min=0, max=LONGEST_HISTORY, help="Earlier sentences to show too.")] = 0,
    sampling: Annotated[Literal["token", "sentence"], typer.Option(help="`sentence` is the paper's.")] = "token",
    seed: Annotated[int | None, typer.Option(min=0, max=2**53 - 1, help="Random unless given.")] = None,
    reference: Annotated[str | None, typer.Option(metavar="MODEL", help="The control variate of pp_text.")] = None,
    raw: Raw = None,
    column: Column = None,
    domain_column: Annotated[
        str | None, typer.Option(help="Give each answer the domain in this column. `domain` also takes sub-folders.")
    ] = None,
    lowercase: Lowercase = False,
    strip_punctuation: StripPunctuation = False,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Cut a test text into items, answers and windows."""
    from wordbet.formats.sample.draw import SamplePlan, draw_sample, one_sentence_documents
    from wordbet.formats.sample.manifest import reference_of
    from wordbet.text.normalisation import Normalisation
    from wordbet.text.vocabulary import read_vocabulary

    refuse_overwriting(out / "sentences.txt", text)
    normalisation = Normalisation(lowercase, strip_punctuation)
    plan = SamplePlan(items, windows, window_length, sampling=sampling, seed=seed, history=history)
    words = read_vocabulary(vocabulary, normalisation)
    corpus = load_text(text, normalisation, raw, encoding, column=column, domain_column=domain_column, vocabulary=words)
    if len(corpus.domain_names) > 1 and not domain_column:
        note(f"The text has {len(corpus.domain_names):,} domains. To score each, add --domain-column domain.")
    drawn = draw_sample(replace(corpus, warnings=()), words, plan)
    if reference:
        from wordbet.lm.adapters.loader import short_name
        from wordbet.lm.perplexity import log_bets

        model = _open_reference(reference, vocabulary, words)
        logs = log_bets(model, one_sentence_documents(drawn.text), words_only=True)
        drawn.manifest.reference = reference_of(short_name(reference), logs, drawn.text, drawn.manifest)
    drawn.write(out, with_domains=bool(domain_column))
    warn(drawn.warnings)
    facts = {"sentences": len(drawn.text), "unknown_rate": drawn.unknown_rate, "seed": drawn.manifest.seed}
    if drawn.histories:
        facts["history_share"] = drawn.histories.published_share
    print_result({"items": items, "windows": windows, **facts}, as_json)


def _open_reference(name: str, vocabulary_file: Path, words: "Vocabulary") -> "LanguageModel":
    """A file bets over its own words. The other models have none, and take the sample's."""
    from wordbet.lm.adapters.loader import open_model
    from wordbet.text.style import declared_style

    if not name.startswith(("python:", "hf:", "pipe:")):
        return open_model(name)
    return open_model(name, words, declared_style(vocabulary_file, words))
