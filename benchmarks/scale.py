"""Scoring ten times the paper's size. Targets: at most 12 times as long, under 1 GiB. It needs 18 GB of disk."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.submission_runs import Workload, check_agreement, trigram_workload, workload_parser
from wordbet.cli.output import print_table
from wordbet.formats.items import read_answers, write_records
from wordbet.formats.writers import write_submission
from wordbet.game.words.blocks import ListBlock

TIMES = 10
_MEANS = ("pp_sh", "mean_rank", "mean_rank_all", "mrr", "mean_entropy")


def repeated_blocks(work: Workload, items: int) -> Iterator[ListBlock]:
    """The test text has too few sentences, so the same lists come again under new ids. Means must not move."""
    return (replace(block, ids=block.ids + copy * items) for copy in range(TIMES) for block in work.blocks)


def main() -> None:
    parser = workload_parser(__doc__)
    parser.add_argument("--formats", nargs="+", default=["parquet", "jsonl"], help="extensions, such as jsonl.zst")
    options = parser.parse_args()
    rows = []
    with trigram_workload(options.data, options.items, options.top) as work:
        words = read_answers(work.folder / "answers.jsonl").words
        write_records(
            work.folder / "more.jsonl", ({"id": i, "answer": word} for i, word in enumerate(words * TIMES, 1))
        )
        for extension in options.formats:
            path = work.folder / f"lists.{extension}"
            write_submission(path, work.blocks, work.vocabulary)
            small = work.score(path)
            write_submission(path, repeated_blocks(work, options.items), work.vocabulary)
            large = work.score(path, "more.jsonl", repeats=2)
            means = {score: small.scores["all"][score] for score in _MEANS}
            check_agreement(extension, large, {"all": {"items": TIMES * options.items, **means}})
            ratios = [large.seconds / small.seconds, large.cpu_seconds / small.cpu_seconds]
            rows.append(
                [extension, small.seconds, large.seconds, *ratios, round(small.peak_mib), round(large.peak_mib)]
            )
            path.unlink()
    header = ["", "1× s", "10× s", "ratio", "CPU ratio", "1× peak MiB", "10× peak MiB"]
    print_table(header, rows, f"{options.items:,} and {TIMES * options.items:,} lists of {options.top:,}; means agree")


if __name__ == "__main__":
    main()
