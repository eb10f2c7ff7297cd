"""`wordbet train`, whose options depend on the kind."""

from inspect import Parameter, Signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_origin

import typer
from typer.core import TyperCommand

from wordbet.base.files import refuse_overwriting
from wordbet.cli.options import (
    AsJson,
    Column,
    Encoding,
    Lowercase,
    Raw,
    StripPunctuation,
    TextFile,
    load_text,
)
from wordbet.cli.output import print_result, warn
from wordbet.lm.kinds import BYTE_KINDS, KINDS, find_any_kind

if TYPE_CHECKING:
    from wordbet.lm.baseline import Baseline
    from wordbet.lm.baselines.byte_ngram import ByteNgram

commands = typer.Typer()
_KIND_OPTIONS = "wordbet.kind_options"


class _TrainCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta[_KIND_OPTIONS] = {}
        named = [word for word in args if word in KINDS | BYTE_KINDS]
        named += [word for word in args[:1] if not word.startswith("-")]
        if named:
            self.params = [*self.params, *_kind_options(named[0], ctx.meta[_KIND_OPTIONS])]
        return super().parse_args(ctx, args)


def _kind_options(kind: str, given: dict[str, Any]) -> list[Any]:
    """Have Typer build an option for each of the kind's fields. Values land in `given`, for the kind to check."""

    def collect(param: typer.CallbackParam, value: Any) -> None:
        if value not in (None, (), []):
            given[str(param.name)] = value

    def parameter(name: str, field: Any) -> Parameter:
        repeats = get_origin(field.annotation) in (list, tuple)
        has_default = not field.is_required() and field.default not in (None, (), [])
        default = ", ".join(map(str, field.default)) if has_default and repeats else field.default
        option = typer.Option(
            # Typer would put a default that is given as text in a second pair of brackets.
            help=f"{field.description} Default: {default}." if has_default else field.description,
            show_default=False,
            expose_value=False,
            callback=collect,
            metavar="" if field.annotation is bool else "VALUE",
            rich_help_panel=f"Options of {kind}",
        )
        value_type: Any = bool if field.annotation is bool else list[str] if repeats else str
        return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[value_type | None, option])

    def holder() -> None: ...

    parameters = [parameter(name, field) for name, field in find_any_kind(kind).options.model_fields.items()]
    holder.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    holder.__annotations__ = {each.name: each.annotation for each in parameters}
    app = typer.Typer(add_completion=False)
    app.command()(holder)
    return list(typer.main.get_command(app).params)


@commands.command(cls=_TrainCommand, rich_help_panel="Models")
def train(
    ctx: typer.Context,
    kind: Annotated[str, typer.Argument(help=f"One of: {', '.join(KINDS | BYTE_KINDS)}.")],
    text: TextFile,
    out: Annotated[Path, typer.Option(help="The model file. A name with .arpa gives ARPA.")],
    vocabulary: Annotated[Path | None, typer.Option(help="One word a line. Only byte-ngram needs none.")] = None,
    expect_unknown: Annotated[
        bool, typer.Option("--expect-unknown", help="Estimate the bet on <unk> if the text has too few unknown words.")
    ] = False,
    raw: Raw = None,
    column: Column = None,
    lowercase: Lowercase = False,
    strip_punctuation: StripPunctuation = False,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Train a baseline. `wordbet train KIND --help` adds that kind's options, such as --order."""
    from wordbet.lm import kinds
    from wordbet.lm.baselines.byte_ngram import ByteKind
    from wordbet.lm.storage import save_model
    from wordbet.text.documents import read_documents
    from wordbet.text.normalisation import Normalisation
    from wordbet.text.vocabulary import read_vocabulary

    refuse_overwriting(out, text, vocabulary)
    options = ctx.meta[_KIND_OPTIONS]
    checked = kinds.training_options(kind, options)  # A wrong option fails before the text is read.
    found = find_any_kind(kind)
    if isinstance(found, ByteKind):
        if vocabulary or expect_unknown or raw or lowercase or strip_punctuation:
            raise typer.BadParameter(
                f"{kind} reads the text as it is; "
                "drop --vocabulary, --expect-unknown, --raw, --lowercase and --strip-punctuation"
            )
        documents = read_documents(text, column=column, encoding=encoding)
        model: Baseline | ByteNgram = found.train(documents, checked)
        size = {"training_bytes": sum(len(document.text) for document in documents)}
    elif vocabulary is None:
        raise typer.BadParameter(f"{kind} needs --vocabulary, which `wordbet vocabulary` makes")
    else:
        from wordbet.lm.unknown_words import full_vocabulary_warnings, with_expected_unknown_words

        normalisation = Normalisation(lowercase, strip_punctuation)
        words = read_vocabulary(vocabulary, normalisation)
        corpus = load_text(text, normalisation, raw, encoding, column=column, vocabulary=words)
        if expect_unknown:
            corpus = with_expected_unknown_words(corpus, words)
        else:
            warn(full_vocabulary_warnings(corpus, words))
        model = kinds.train(kind, corpus, words, **options)
        size = {"training_words": len(corpus.tokens)}
    save_model(model, out)
    figures: dict[str, Any] = {"kind": kind, **size, **model.training_figures()}
    warn(figures.get("warnings", []) if as_json else figures.pop("warnings", []))
    print_result(figures, as_json)
