"""`wordbet rank`, which ranks windows."""

import secrets
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from wordbet.base.files import refuse_overwriting
from wordbet.cli.options import AsJson, Secret, VocabularyFile, load_text
from wordbet.cli.output import note, print_result, warn
from wordbet.game.words.scores import SCORES

if TYPE_CHECKING:
    from wordbet.base.arrays import Ints
    from wordbet.betservice.client import ServiceClient
    from wordbet.game.words.windows.draws import Lottery
    from wordbet.game.words.windows.rules import WindowRank, WindowRules
    from wordbet.text.context import Context

commands = typer.Typer()

# A search in this process holds its sequences in memory, and gains little from more.
_SEARCH_THREADS = 2


@commands.command(rich_help_panel="Models")
def rank(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="As for `predict`, or the URL of a bet service.")],
    vocabulary: VocabularyFile,
    out: Annotated[Path, typer.Option(help="The ranks file.")],
    windows: Annotated[Path | None, typer.Option(help="The windows file.")] = None,
    sliding: Annotated[Path | None, typer.Option(help="Instead, a window every seven words of this text.")] = None,
    window_length: Annotated[int, typer.Option(min=1, max=5, help="Words in a sliding window.")] = 2,
    limit: Annotated[int | None, typer.Option(min=1, help="Rank only the first windows.")] = None,
    max_rank: Annotated[int, typer.Option(min=1, help="A rank above this is censored.")] = 7_000_000,
    count: Annotated[Literal["sequences", "paths"], typer.Option(help="`paths` is the paper's.")] = "sequences",
    search: Annotated[bool, typer.Option("--search", help="Search as for a service, instead of counting.")] = False,
    query_budget: Annotated[int | None, typer.Option(min=1, help="Paths that a search may expand.")] = None,
    estimate: Annotated[int | None, typer.Option(min=2, help="Estimate, from this many prefixes.")] = None,
    sample: Annotated[
        int | None, typer.Option(min=2, help="Estimate as a campaign does, by a search of about this many paths.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Of --sample. Random unless given.")] = None,
    secret: Secret = None,
    as_json: AsJson = False,
    pp_sh: Annotated[
        float | None, typer.Option(min=1, help="The model's PP_Sh, to check --sample for steering as a campaign does.")
    ] = None,
) -> None:
    """Rank windows of one to five words among all sequences of their length."""
    is_live = model.startswith(("http://", "https://"))
    if (windows is None) == (sliding is None):
        raise typer.BadParameter("give either --windows or --sliding")
    if estimate and (is_live or search):
        raise typer.BadParameter("--estimate needs the answer's cost, so it is refused for a URL and with --search")
    if estimate and sample:
        raise typer.BadParameter("give either --estimate or --sample")
    if seed is not None and not sample:
        raise typer.BadParameter("--seed is for --sample")
    if pp_sh is not None and not sample:
        raise typer.BadParameter("--pp-sh is for --sample")
    search = search or bool(sample)
    if query_budget and not (is_live or search):
        raise typer.BadParameter("--query-budget limits a search: give a URL or --search")
    refuse_overwriting(out, model, vocabulary, windows, sliding)

    from wordbet.formats.items import read_windows, write_records
    from wordbet.game.words.windows.rules import WindowRules
    from wordbet.game.words.windows.steering import may_have_steered
    from wordbet.game.words.windows.summary import rank_histogram, summarise_ranks
    from wordbet.lm.adapters.loader import open_model
    from wordbet.lm.windows import Ranker, RankWindow, rank_windows
    from wordbet.studies.sliding import sliding_windows
    from wordbet.text.style import declared_style
    from wordbet.text.vocabulary import read_vocabulary

    words = read_vocabulary(vocabulary)
    rules = WindowRules(max_rank, query_budget, count)
    if sliding:
        drawn = sliding_windows(load_text(sliding, words.normalisation, None, vocabulary=words), window_length, limit)
    elif windows:
        drawn = read_windows(windows)
    answers = [words.encode(answer) for answer in drawn.answers[:limit]]
    ids = drawn.ids[:limit].tolist()
    lotteries = _lotteries(sample, seed, ids) if sample else None
    with ExitStack() as stack:
        way: RankWindow
        if is_live:
            from wordbet.betservice.client import WINDOWS_AT_ONCE, ServiceClient

            client = stack.enter_context(ServiceClient(model, words, secret=secret))
            client.handshake()
            way = partial(_rank_at_service, client, rules)
            threads = WINDOWS_AT_ONCE
        else:
            ranker = Ranker(open_model(model, words, declared_style(vocabulary, words)), rules)
            way = partial(ranker.estimate, size=estimate) if estimate else ranker.search if search else ranker.count
            threads = min(ranker.threads, _SEARCH_THREADS) if search else ranker.threads
        ranks = list(rank_windows(way, drawn.contexts[:limit], answers, threads, lotteries))
    estimated = bool(estimate) or any(found.estimated for found in ranks)
    write_records(out, (_record(window, found, estimated) for window, found in zip(ids, ranks, strict=True)))
    mean_only = pp_sh is not None and may_have_steered(ranks, pp_sh)
    result = {**summarise_ranks(ranks, mean_only=mean_only), "estimated": estimated}
    if mean_only:
        warn([SCORES["window_mean_only"].meaning])
    elif as_json:
        edges, counts = rank_histogram([found.rank for found in ranks])
        result["histogram"] = {"edges": edges.tolist(), "counts": counts.tolist()}
    print_result(result, as_json)


def _lotteries(size: int, seed: int | None, windows: list[int]) -> list["Lottery"]:
    from wordbet.game.words.windows.draws import Lottery

    if seed is None:
        seed = secrets.randbits(53)
        note(f"To repeat these estimates, give --seed {seed}.")
    return [Lottery(size, seed, window) for window in windows]


def _rank_at_service(
    client: "ServiceClient", rules: "WindowRules", context: "Context", answer: "Ints", lottery: "Lottery | None" = None
) -> "WindowRank":
    return client.rank_window(context, answer, rules, lottery)


def _record(window: int, found: "WindowRank", estimated: bool) -> dict[str, Any]:
    record: dict[str, Any] = {"id": window, "rank": found.rank, "censored": found.censored}
    if estimated:
        record |= {"standard_error": found.standard_error, "estimated": True}
    if found.word_costs:
        record["word_costs"] = found.word_costs
    return record
