"""The leaderboard page with 100 systems of 10,000 items, beside 10. Target: at most twice as long, or under 200 ms."""

from dataclasses import replace
from statistics import median

import httpx
import numpy as np

from benchmarks.serving import PAGE, SLUG, open_campaign, page_seconds
from benchmarks.trigram import arguments, trigram
from wordbet.cli.output import print_table
from wordbet.client import Client
from wordbet.formats.writing import write_submission
from wordbet.studies.entrants import await_scores

_TOP = 20
_VIEWS = 30


def main() -> None:
    options = arguments(__doc__, items=10_000, systems=100)
    model, _ = trigram(options.data)
    random = np.random.default_rng(0)
    rows = []
    with open_campaign(options.data, {"items": options.items, "top": _TOP}) as stage:
        block = model.lists(stage.items.ids, stage.items.contexts, _TOP)
        path = stage.folder / "lists.parquet"
        assert block.bets is not None
        reader = httpx.Client(base_url=stage.url, timeout=600)
        for count in range(1, options.systems + 1):
            bets = block.bets * random.uniform(random.uniform(0.2, 1), 1, len(block.bets))
            write_submission(path, [replace(block, bets=bets)], model.vocabulary)
            if is_measured := count in (options.systems // 10, options.systems):
                page_seconds(reader)
            with Client(stage.url, stage.organizer.add_team(SLUG, f"team {count}")["token"]) as lab:
                await_scores(lab, lab.submit(SLUG, path, name=f"system {count}")["id"])
            if is_measured:
                after_submission = page_seconds(reader)
                usual = median(page_seconds(reader) for _ in range(_VIEWS))
                if f"system {count}<" not in reader.get(PAGE).text:
                    raise SystemExit("The page lacks the latest system.")
                stage.organizer.request("PUT", f"/campaigns/{SLUG}/exclusions/{count}", json={"reason": "to time it"})
                rows.append([count, *(1e3 * each for each in (usual, after_submission, page_seconds(reader)))])
    ratios = ["ratio", *np.divide(rows[1][1:], rows[0][1:]).tolist()]
    print_table(["systems", "a view, ms", "first after a submission", "first after an exclusion"], [*rows, ratios])


if __name__ == "__main__":
    main()
