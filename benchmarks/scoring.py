"""Scoring 10,000 × 5,000 bets, beside a plain script. Targets: JSON Lines 10×, Parquet 30×, under 1 GiB."""

import json
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import plain_scorer
from benchmarks.submission_runs import Workload, check_agreement, run_python, trigram_workload, workload_parser
from wordbet.cli.output import print_table
from wordbet.formats.checks import ListRules
from wordbet.formats.items import read_answers
from wordbet.formats.signed_summaries import signed_summaries
from wordbet.formats.submissions import score_submission
from wordbet.formats.writers import write_submission
from wordbet.game.words.summary import ScoreRules


def write_as_wordbet(path: Path, work: Workload) -> None:
    write_submission(path, work.blocks, work.vocabulary)


def write_with_json_dumps(path: Path, work: Workload) -> None:
    spellings = np.array(work.vocabulary.words, object)
    with path.open("w") as file:
        for block in work.blocks:
            assert block.bets is not None
            for item, start, end in zip(block.ids.tolist(), block.offsets, block.offsets[1:], strict=False):
                words = spellings[block.words[start:end]].tolist()
                bets = block.bets[start:end].tolist()
                print(json.dumps({"id": item, "words": words, "bets": bets}), file=file)


def write_with_pyarrow_defaults(path: Path, work: Workload) -> None:
    """One row group for the whole file, plain strings, Snappy: what pandas writes too."""
    spellings = pa.array(work.vocabulary.words)
    tables = []
    for block in work.blocks:
        offsets = pa.array(block.offsets, pa.int32())
        words, bets = (
            pa.ListArray.from_arrays(offsets, v) for v in (spellings.take(block.words), pa.array(block.bets))
        )
        tables.append(pa.table({"id": block.ids, "words": words, "bets": bets}))
    pq.write_table(pa.concat_tables(tables), path)


TARGETS: dict[str, tuple[str, Callable[[Path, Workload], None]]] = {
    "JSON Lines": ("lists.jsonl", write_as_wordbet),
    "Parquet": ("lists.parquet", write_as_wordbet),
}
OTHERS: dict[str, tuple[str, Callable[[Path, Workload], None]]] = {
    "JSON Lines from json.dumps": ("dumps.jsonl", write_with_json_dumps),
    "JSON Lines, zstd": ("lists.jsonl.zst", write_as_wordbet),
    "Parquet from pyarrow's defaults": ("defaults.parquet", write_with_pyarrow_defaults),
    "CSV": ("lists.csv", write_as_wordbet),
}


def seconds_in_a_worker(path: Path, work: Workload) -> float:
    """Time what a running worker does: read the answers, check, score, and summarise with intervals."""
    start = time.perf_counter()
    answers = read_answers(work.folder / "answers.jsonl")
    rows = score_submission(path, answers, work.vocabulary, ListRules(work.top))
    signed_summaries([rows], answers, work.vocabulary, top=work.top, rules=ScoreRules(), manifest=None)
    return time.perf_counter() - start


def main() -> None:
    parser = workload_parser(__doc__)
    parser.add_argument("--all-formats", action="store_true", help="also time other writers' files, and a table")
    options = parser.parse_args()
    with trigram_workload(options.data, options.items, options.top) as work:
        files = [work.folder / name for name in ("lists.jsonl", "answers.jsonl", "vocabulary.txt")]
        write_as_wordbet(files[0], work)
        plain = run_python([plain_scorer.__file__, *files, work.top])
        rows = [["plain script", files[0].stat().st_size >> 20, plain.seconds, plain.cpu_seconds, 1.0, None, None]]
        rows[0].append(round(plain.peak_mib))
        for name, (file_name, write) in (TARGETS | OTHERS if options.all_formats else TARGETS).items():
            if not (path := work.folder / file_name).exists():
                write(path, work)
            warm = min(seconds_in_a_worker(path, work) for _ in range(3))
            run = work.score(path)
            check_agreement(name, run, plain.scores)
            times = [run.seconds, run.cpu_seconds, plain.seconds / run.seconds, warm, plain.seconds / warm]
            rows.append([name, path.stat().st_size >> 20, *times, round(run.peak_mib)])
            path.unlink()
    header = ["", "file MiB", "command s", "CPU s", "ratio", "in a worker s", "ratio", "peak MiB"]
    print_table(header, rows, f"{options.items:,} × {options.top:,} bets; all scores agree")


if __name__ == "__main__":
    main()
