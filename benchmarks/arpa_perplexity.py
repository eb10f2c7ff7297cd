"""`wordbet perplexity` of an ARPA trigram, loading included, beside the kenlm package. Target: 1.5 times as long."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.submission_runs import print_beside, quickest_runs
from benchmarks.trigram import argument_parser, trigram
from wordbet.lm.storage import save_model

# It shows no progress, as that would go to the same terminal.
_KENLM = """
import json, lzma, sys
import kenlm
config = kenlm.Config()
config.show_progress = False
config.arpa_complain = kenlm.ARPALoadComplain.NONE
model = kenlm.Model(sys.argv[1], config)
total = tokens = 0
for line in lzma.open(sys.argv[2], "rt", encoding="utf-8"):
    if words := len(line.split()):
        total += model.score(line)
        tokens += words + 1
print(json.dumps({"perplexity": 10 ** (-total / tokens), "tokens": tokens}))
"""


def main() -> None:
    parser = argument_parser(__doc__, repeats=5)
    parser.add_argument("--arpa", type=Path, help="Another toolkit's file, instead of Wordbet's Kneser-Ney trigram.")
    options = parser.parse_args()
    test = options.data / "test.txt.xz"
    with TemporaryDirectory(prefix="wordbet-benchmark-") as folder:
        arpa = options.arpa or Path(folder, "trigram.arpa")
        if not options.arpa:
            save_model(trigram(options.data)[0], arpa)
        commands = {
            "kenlm": ["-c", _KENLM, arpa, test],
            "Wordbet": ["-m", "wordbet", "perplexity", arpa, test, "--json"],
        }
        runs = quickest_runs(commands, options.repeats)
        size = arpa.stat().st_size >> 20
    theirs = runs["kenlm"].scores
    ours = runs["Wordbet"].scores
    # KenLM holds floats.
    if theirs["tokens"] != ours["tokens"] or not math.isclose(theirs["perplexity"], ours["perplexity"], rel_tol=1e-5):
        raise SystemExit(f"They disagree: {theirs} and {ours}.")
    print_beside(runs, f"{size:,} MiB of ARPA; both give {ours['perplexity']:.2f} on {ours['tokens']:,} tokens")


if __name__ == "__main__":
    main()
