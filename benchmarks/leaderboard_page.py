"""The leaderboard page with 10, 100 and 1,000 systems. Target: a view grows no faster than its rows."""

import time
from statistics import median

import httpx

from benchmarks.serving import PAGE, enter_systems, exclude, open_campaign, page_seconds
from benchmarks.trigram import arguments, trigram
from wordbet.cli.output import print_table

_TOP = 5
_VIEWS = 15


def seconds_until_tested(reader: httpx.Client) -> float:
    start = time.perf_counter()
    reader.get(f"/api/v1{PAGE}").raise_for_status()
    return time.perf_counter() - start


def main() -> None:
    options = arguments(__doc__, items=10_000, systems=1000)
    model, _ = trigram(options.data)
    rows = []
    with open_campaign(options.data, {"items": options.items, "top": _TOP}) as stage:
        block = model.lists(stage.items.ids, stage.items.contexts, _TOP)
        reader = httpx.Client(base_url=stage.url, timeout=600)
        entered = 0
        for count in (options.systems // 100, options.systems // 10, options.systems):
            enter_systems(stage, block, model.vocabulary, range(entered, count - 2))
            seconds_until_tested(reader)
            enter_systems(stage, block, model.vocabulary, range(count - 2, count - 1))
            with_tests = seconds_until_tested(reader)
            enter_systems(stage, block, model.vocabulary, range(count - 1, count))
            after_submission = page_seconds(reader)
            entered = count
            seconds_until_tested(reader)
            usual = median(page_seconds(reader) for _ in range(_VIEWS))
            if reader.get(PAGE).text.count('<th scope="row">') != count:
                raise SystemExit("The page lacks a system.")
            exclude(stage, count)
            seconds = [usual, usual / count, after_submission, with_tests, page_seconds(reader)]
            rows.append([count, *(1e3 * each for each in seconds)])
    header = ["systems", "a view, ms", "a row", "first after a submission", "API, with tests", "after an exclusion"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
