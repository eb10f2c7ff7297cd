"""`wordbet score` on Parquet, beside a DuckDB query for PP_Sh alone, with no checks. Target: 2 times as long."""

from benchmarks.submission_runs import check_agreement, print_beside, quickest_runs, trigram_workload, workload_parser
from wordbet.formats.writers import write_submission

_DUCKDB = """
import json, sys
import duckdb
lists, answers, vocabulary = sys.argv[1:]
query = '''
WITH vocabulary AS (SELECT word FROM read_csv($vocabulary, header = false, quote = '', columns = {'word': 'TEXT'})),
answers AS (
    SELECT id, CASE WHEN answer IN (FROM vocabulary) THEN answer ELSE '<unk>' END AS answer FROM read_json($answers)
)
SELECT exp(-avg(ln(coalesce(
    bets[list_position(words, answer)],
    (1 - list_sum(bets)) / ((SELECT count(*) FROM vocabulary) - len(words))
))))
FROM read_parquet($lists) JOIN answers USING (id)
'''
[pp_sh] = duckdb.execute(query, {"lists": lists, "answers": answers, "vocabulary": vocabulary}).fetchone()
print(json.dumps({"all": {"pp_sh": pp_sh}}))
"""


def main() -> None:
    parser = workload_parser(__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    with trigram_workload(options.data, options.items, options.top) as work:
        lists = work.folder / "lists.parquet"
        write_submission(lists, work.blocks, work.vocabulary)
        query = ["-c", _DUCKDB, lists, work.folder / "answers.jsonl", work.folder / "vocabulary.txt"]
        runs = quickest_runs({"DuckDB": query, "Wordbet": work.command(lists)}, options.repeats)
    check_agreement("Wordbet", runs["Wordbet"], runs["DuckDB"].scores)
    print_beside(runs, f"{options.items:,} × {options.top:,} bets; both give the same PP_Sh")


if __name__ == "__main__":
    main()
