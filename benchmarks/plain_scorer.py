"""The script that a lab would write: `json.loads` and a dict per line. It shares no code with Wordbet.

python benchmarks/plain_scorer.py SUBMISSION ANSWERS VOCABULARY TOP
"""

import json
import math
import sys
from pathlib import Path
from typing import Any, NamedTuple


class Row(NamedTuple):
    is_known: bool
    is_listed: bool
    bet: float
    rank: float
    entropy: float


def score_list(record: dict[str, Any], answer: str, vocabulary: set[str], top: int) -> Row:
    words = record["words"]
    bets = record["bets"]
    bet_on = dict(zip(words, bets, strict=True))
    if len(bet_on) < len(words) or len(words) > top or not vocabulary.issuperset(bet_on):
        raise ValueError(f"item {record['id']}: too many words, or one is repeated or outside the vocabulary")
    mass = sum(bets)
    if not all(0 <= bet < math.inf for bet in bets) or mass > 1 + 1e-4:
        raise ValueError(f"item {record['id']}: invalid bets")
    if mass > 1:
        bet_on = {word: bet / mass for word, bet in bet_on.items()}
        mass = 1
    unlisted = len(vocabulary) - len(words)
    tail = (1 - mass) / unlisted if unlisted and 1 - mass >= 1e-7 else 0
    entropy = -sum(bet * math.log2(bet) for bet in bet_on.values() if bet)
    entropy -= unlisted * tail * math.log2(tail) if tail else 0
    if answer not in bet_on:
        return Row(answer != "<unk>", False, tail, (len(words) + 1 + len(vocabulary)) / 2, entropy)
    rank = sorted(bet_on, key=bet_on.__getitem__, reverse=True).index(answer) + 1
    return Row(answer != "<unk>", True, bet_on[answer], rank, entropy)


def summarise(rows: list[Row]) -> dict[str, float]:
    ranks = [row.rank for row in rows if row.is_listed]
    return {
        "items": len(rows),
        "pp_sh": math.exp(-sum(math.log(row.bet) for row in rows) / len(rows)),
        "in_list": len(ranks),
        "mean_rank": sum(ranks) / len(ranks),
        "rank_1": ranks.count(1),
        "rank_5": sum(rank <= 5 for rank in ranks),
        "mean_rank_all": sum(row.rank for row in rows) / len(rows),
        "mean_log_rank": sum(math.log2(row.rank) for row in rows) / len(rows),
        "mrr": sum(1 / rank for rank in ranks) / len(rows),
        "mean_entropy": sum(row.entropy for row in rows) / len(rows),
        "c_log": sum(0.9 * math.log2(row.bet) - 0.1 * row.entropy for row in rows) / len(rows),
        "c_exp": sum(math.log2(0.9 * row.bet + 0.1 * 2**-row.entropy) for row in rows) / len(rows),
    }


def score(submission: Path, answers_file: Path, vocabulary_file: Path, top: int) -> dict[str, dict[str, float]]:
    vocabulary = {*vocabulary_file.read_text("utf-8").split(), "<unk>"}
    answers = {record["id"]: record["answer"] for record in map(json.loads, answers_file.read_bytes().splitlines())}
    rows = []
    with submission.open(encoding="utf-8") as lines:
        for record in map(json.loads, lines):
            answer = answers.pop(record["id"])  # An unknown or repeated id fails here.
            rows.append(score_list(record, answer if answer in vocabulary else "<unk>", vocabulary, top))
    if answers:
        raise ValueError(f"{len(answers)} items are missing")
    return {"all": summarise(rows), "known": summarise([row for row in rows if row.is_known])}


if __name__ == "__main__":
    print(json.dumps(score(Path(sys.argv[1]), Path(sys.argv[2]), Path(sys.argv[3]), int(sys.argv[4]))))
