"""A transformer connected to a byte campaign, against the same play in the process. Target: 1.25.

Then once more, with 50 ms added to each request.
"""

import argparse
import json
import sys
import time
from pathlib import Path

from benchmarks.harness import python_code
from benchmarks.serving import SLUG, serving
from wordbet.cli.output import print_table
from wordbet.client.api import Client, campaign_path
from wordbet.client.connected_model import Model, connect_model
from wordbet.client.entrant import Wishes
from wordbet.game.bytes.passages import whole_passages
from wordbet.game.bytes.summary import ScoredText
from wordbet.lm.adapters.token_loader import open_token_model
from wordbet.lm.tokens.model import TokenModel
from wordbet.offline.kept_bits import KeptBits, read_the_rest
from wordbet.offline.token_bits import TokenBits, split_text
from wordbet.text.documents import read_documents

_ADDED_SECONDS = 0.05
_TOLERANCE = 1e-6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--text", type=Path, required=True, help="Documents with domains. Python's own code is added.")
    parser.add_argument("--model", default="distilbert/distilgpt2")
    parser.add_argument("--passages", type=int, default=64, help="In the public share.")
    parser.add_argument("--passage-bytes", type=int, default=2048)
    options = parser.parse_args()
    model = open_token_model(f"hf:{options.model}")

    with serving() as (url, organizer, folder):
        open_byte_campaign(organizer, folder, options.text, 2 * options.passages, options.passage_bytes)
        passages = organizer.download(SLUG, "passages", folder / "public.jsonl", share="public")
        runs = {"in the process": _play_here(model, passages)}
        for name, delay in (("connected", 0), ("connected, 50 ms away", _ADDED_SECONDS)):
            with Client(url, organizer.add_team(SLUG, name)["token"]) as lab:
                runs[name] = _play_connected(model, lab, delay)

    seconds_here, rate_here, _ = runs["in the process"]
    rows = [
        [name, f"{rate:.6f}", calls, seconds, seconds / seconds_here] for name, (seconds, rate, calls) in runs.items()
    ]
    print_table(["play", "bits per byte", "requests", "seconds", "ratio"], rows)
    if any(abs(rate - rate_here) > _TOLERANCE for _, rate, _ in runs.values()):
        sys.exit("The runs did not all get the same score.")


def open_byte_campaign(organizer: Client, folder: Path, text: Path, passages: int, passage_bytes: int) -> None:
    documents = [*read_documents(text), *python_code()]
    corpus = folder / "corpus.jsonl"
    corpus.write_text(
        "".join(json.dumps({"domain": each.domain, "text": each.text.decode()}) + "\n" for each in documents)
    )
    settings = {"game": "bytes", "passages": passages, "passage_bytes": passage_bytes, "seed": 1}
    organizer.create_campaign(SLUG, corpus, settings=settings)
    organizer.request("POST", campaign_path(SLUG, "open"))


def _play_here(model: TokenModel, path: Path) -> tuple[float, float, int]:
    """As `evaluate --step` does, once the model is loaded."""
    start = time.perf_counter()
    text = ScoredText(whole_passages(read_documents(path)))
    splitting, passages = split_text(text, model.alphabet)
    kept = KeptBits(None)
    read_the_rest(model, passages, kept, is_played=True, label="Playing")
    rate = text.summarise(TokenBits(splitting, kept).tally)["all"]["bits_per_byte"]
    return time.perf_counter() - start, rate, 0


def _play_connected(model: TokenModel, lab: Client, delay: float) -> tuple[float, float, int]:
    """From sending the tokenizer until the scores are stored."""
    calls: list[object] = []
    lab.connection.http.event_hooks = {"request": [calls.append, lambda _: time.sleep(delay)]}
    start = time.perf_counter()
    submission = connect_model(lab, Model(for_bytes=lambda: model), Wishes(SLUG, "transformer"))
    return time.perf_counter() - start, submission["scores"]["all"]["bits_per_byte"], len(calls)


if __name__ == "__main__":
    main()
