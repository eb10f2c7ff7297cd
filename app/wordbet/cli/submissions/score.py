"""`wordbet score` and `validate`, which need no server."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from wordbet.cli.options import (
    AsJson,
    Lowercase,
    Scale,
    StripPunctuation,
    SubmissionEncoding,
    SubmissionFile,
    VocabularyFile,
)
from wordbet.cli.output import print_json, print_result, warn
from wordbet.cli.score_tables import print_scores
from wordbet.cli.startup import keep_blas_to_one_thread, start_quickly

commands = typer.Typer()

Top = Annotated[int | None, typer.Option("--top", min=0, help="The longest list allowed. No limit unless given.")]
UnknownWords = Annotated[
    Literal["refuse", "fold"],
    typer.Option("--unknown-words", help="`fold` adds bets on words outside the vocabulary to <unk>."),
]


@commands.command(rich_help_panel="Submissions")
def score(
    submission: SubmissionFile,
    answers: Annotated[Path, typer.Option(help="The answers file.")],
    vocabulary: VocabularyFile,
    top: Top = None,
    manifest: Annotated[Path | None, typer.Option(help="From `sample`; adds pp_adjusted and pp_text.")] = None,
    campaign_vocabulary: Annotated[
        Path | None, typer.Option(help="For pp_adjusted, where --vocabulary is the system's own.")
    ] = None,
    unknown_words: UnknownWords = "refuse",
    scale: Scale = "probability",
    encoding: SubmissionEncoding = None,
    lowercase: Lowercase = False,
    strip_punctuation: StripPunctuation = False,
    entropy_weight: Annotated[float, typer.Option(min=0, max=1, help="λ of c_log and c_exp.")] = 0.1,
    low_bet_bits: Annotated[
        list[int] | None, typer.Option(min=0, max=1000, help="Count bets ≤ 2^-N; repeatable. Default: 5, 10, 15, 20.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Score a submission as the server would."""
    start_quickly()
    keep_blas_to_one_thread()
    from wordbet.formats.checks import ListRules
    from wordbet.offline.scoring import NormalisationFixed, score_files
    from wordbet.text.normalisation import Normalisation

    try:
        result = score_files(
            submission,
            answers,
            vocabulary,
            manifest=manifest,
            campaign_vocabulary=campaign_vocabulary,
            lists=ListRules(top, unknown_words == "fold", scale, encoding),
            normalisation=Normalisation(lowercase, strip_punctuation),
            entropy_weight=entropy_weight,
            low_bet_bits=low_bet_bits,
        )
    except NormalisationFixed as error:
        raise typer.BadParameter(str(error)) from None
    if as_json:
        print_json(result)
    else:
        print_scores(result)


@commands.command(rich_help_panel="Submissions")
def validate(
    submission: SubmissionFile,
    items: Annotated[Path, typer.Option(help="The items file.")],
    vocabulary: VocabularyFile,
    top: Top = None,
    unknown_words: UnknownWords = "refuse",
    scale: Scale = "probability",
    encoding: SubmissionEncoding = None,
    lowercase: Lowercase = False,
    strip_punctuation: StripPunctuation = False,
    as_json: AsJson = False,
) -> None:
    """Run every check that needs no answers."""
    start_quickly()
    from wordbet.formats.checks import ListRules
    from wordbet.formats.items import read_items
    from wordbet.formats.submissions import validate_submission
    from wordbet.text.normalisation import Normalisation
    from wordbet.text.vocabulary import read_vocabulary

    words = read_vocabulary(vocabulary, Normalisation(lowercase, strip_punctuation))
    rules = ListRules(top, unknown_words == "fold", scale, encoding)
    result = validate_submission(submission, read_items(items).ids, words, rules)
    if not as_json:
        warn(result.pop("warnings"))
    print_result({"valid": True, **result}, as_json)
