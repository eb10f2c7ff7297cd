"""Install the built wheel as a lab does, with the newest dependencies, and take one small campaign through it.

The tests run on the versions of constraints.txt, which no lab has. This needs only Python, and imports nothing of
Wordbet: the scores are held against those that plain_model.py works out. Then a second environment gets the
light wheel from that campaign's server.
"""

import csv
import io
import itertools
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import plain_model

ROOT = Path(__file__).resolve().parents[1]
MODEL = "python:plain_model:bets"
ITEMS = 100
WINDOWS = 5
TOP = 8
MOST_LIGHT_MEGABYTES = 150
# Only a hang takes this long.
PATIENCE_SECONDS = 600


def main() -> None:
    forget_settings()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        wheel = install(Path(folder))
        with serving():
            check_campaign(wheel)
            check_light_install(wheel)
        check_evaluate()
    print("Both wheels work with the newest dependencies.")


def forget_settings() -> None:
    """Keep out whatever could lead to the checkout, to another server or to older versions."""
    for name in list(os.environ):
        if name.startswith(("WORDBET_", "NUMBA_")) or name in ("PYTHONPATH", "PIP_CONSTRAINT"):
            del os.environ[name]


def install(folder: Path) -> Path:
    """Put the wheel's `wordbet` on the path, in an environment of its own. Return the wheel."""
    subprocess.run([sys.executable, "-m", "venv", "environment"], check=True)
    os.environ["PATH"] = str(folder / "environment/bin") + os.pathsep + os.environ["PATH"]
    run(f"pip wheel --quiet --no-deps {shlex.quote(str(ROOT))}")
    [wheel] = folder.glob("*.whl")
    run(f"pip install --quiet {wheel.name}")
    installed = run("pip freeze --exclude wordbet").splitlines()
    pinned = (ROOT / "constraints.txt").read_text().splitlines()
    print("Not as in constraints.txt:", *(line for line in installed if line not in pinned))
    return wheel


@contextmanager
def serving() -> Iterator[None]:
    log = Path("server.log")
    with log.open("w") as output:
        server = subprocess.Popen(["wordbet", "serve", "--port", "0"], stdout=output, stderr=output)
    try:
        os.environ["WORDBET_SERVER"] = announced_url(server, log)
        yield
        expect("Traceback" not in log.read_text(), "the server logs no traceback")
    except BaseException:
        last_lines = log.read_text().splitlines()[-40:]
        print("The server's log ends:", *last_lines, sep="\n", file=sys.stderr)
        raise
    finally:
        server.terminate()
        try:
            server.wait(60)
        finally:
            server.kill()


def announced_url(server: subprocess.Popen[bytes], log: Path) -> str:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        if found := re.search(r"^Serving (\S+)/ ", log.read_text(), re.MULTILINE):
            return found[1]
        time.sleep(0.2)
    sys.exit("The server did not start.")


def check_campaign(wheel: Path) -> None:
    organizer = run("wordbet admin token").strip()
    open_campaign(organizer)
    team = run("wordbet campaign add-team trial Lab", organizer).strip()
    enter(team)
    run("wordbet campaign close trial", organizer)
    run("wordbet campaign finals trial --wait", organizer)
    run("wordbet campaign release trial", organizer)
    run("wordbet download --campaign trial --out .", team)
    run("wordbet leaderboard --campaign trial --csv leaderboard.csv", team)
    check_scores()
    check_site(wheel)
    check_kernel_cache()


def check_light_install(wheel: Path) -> None:
    """The environment has no pip of its own, so its size is that of what the lab adds."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "light"], check=True)
    name = wheel.name.replace("-py3-", "-0light-py3-")
    url = f"{os.environ['WORDBET_SERVER']}/install/{name}"
    pip = "pip --python light/bin/python"
    run(f'{pip} install --quiet "wordbet @ {url}" --no-compile')
    # The size includes the bytecode that Python writes for the modules in use.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    wordbet = "light/bin/wordbet"
    check_evaluate(wordbet)
    expect("uploaded" in run(f"{wordbet} leaderboard --campaign trial"), "the light install shows the leaderboard")
    check_byte_campaign(wordbet)
    megabytes = megabytes_in(Path("light"))
    expect(megabytes <= MOST_LIGHT_MEGABYTES, f"the light install has at most {MOST_LIGHT_MEGABYTES} MB: {megabytes}")

    refusal = subprocess.run(
        [wordbet, "serve", "--port", "0"], capture_output=True, text=True, timeout=PATIENCE_SECONDS
    )
    rest = f'"wordbet[full] @ {url}"'
    expect(refusal.stderr.endswith(f"pip install {rest}\n"), f"`serve` names the line for the rest: {refusal.stderr}")
    planned = run(f"{pip} install --quiet --dry-run --report - {rest}")
    added = {each["metadata"]["name"] for each in json.loads(planned)["install"]}
    expect({"numba", "pyarrow", "uvicorn"} <= added, "that line would install the rest")


def check_byte_campaign(wordbet: str) -> None:
    """A new lab joins, and enters a model that bets evenly on the four letters of the text."""
    organizer = run("wordbet admin token").strip()
    texts = ["".join(letters) * 4 for letters in itertools.permutations("abcd")]
    Path("letters.jsonl").write_text("".join(json.dumps({"text": text}) + "\n" for text in texts))
    run("wordbet campaign create bits letters.jsonl --set game=bytes --set passages=8", organizer)
    run("wordbet campaign open bits", organizer)
    team = run(f"{wordbet} join Light --campaign bits --contact light@example.org").strip()
    run("wordbet campaign approve bits Light", organizer)
    printed = run(f"{wordbet} connect python:plain_model:EvenOnLetters --campaign bits --final --json", team)
    submission = json.loads(printed)
    expect(submission["final_run"] == "ended", "the light install does a final run")
    expect_score(submission["scores"]["all"] | {"system": submission["system"]}, "bits_per_byte", 2)


def megabytes_in(folder: Path) -> int:
    files = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    return math.ceil(sum(file.stat().st_size for file in files) / 1e6)


def check_evaluate(wordbet: str = "wordbet") -> None:
    """Each of four letters has a token, so even bets cost two bits a byte."""
    letters = {"type": "BPE", "vocab": {"a": 0, "b": 1, "c": 2, "d": 3}, "merges": []}
    Path("tokenizer.json").write_text(json.dumps({"version": "1.0", "added_tokens": [], "model": letters}))
    Path("letters.txt").write_text("abcd" * 2000)
    printed = run(f"{wordbet} evaluate letters.txt python:plain_model:EvenOnLetters --json --report report.html")
    [system] = json.loads(printed)["systems"]
    expect_score(system, "bits_per_byte", 2)
    expect("2.0000" in Path("report.html").read_text(), "the report has the score")


def open_campaign(organizer: str) -> None:
    Path("words.txt").write_text("\n".join(plain_model.WORDS))
    Path("train.txt").write_text(plain_model.text(sentences=1000, seed=1))
    Path("test.txt").write_text(plain_model.text(sentences=500, seed=2))
    settings = f"--set items={ITEMS} --set windows={WINDOWS} --set top={TOP} --set seed=1"
    run(f"wordbet campaign create trial test.txt --vocabulary words.txt {settings}", organizer)
    run("wordbet campaign add-baseline trial kneser-ney --name baseline --training train.txt --wait", organizer)
    run("wordbet campaign open trial", organizer)


def enter(team: str) -> None:
    shutil.copy(plain_model.__file__, ".")
    run("wordbet download --campaign trial --out .", team)
    run(f"wordbet predict {MODEL} --items items.jsonl --vocabulary vocabulary.txt --top {TOP} --out bets.parquet")
    run("wordbet submit bets.parquet --campaign trial --name uploaded --wait", team)
    run(f"wordbet connect {MODEL} --campaign trial --name connected", team)


def check_scores() -> None:
    with Path("leaderboard.csv").open(encoding="utf-8-sig") as file:
        rows = {row["system"]: row for row in csv.DictReader(file)}
    expect(rows.keys() == {"baseline", "uploaded", "connected"}, f"three systems stand: {list(rows)}")

    answers = {record["id"]: record["answer"] for record in records("answers.jsonl")}
    items = [(record["context"], answers[record["id"]]) for record in records("items.jsonl")]
    expect(len(items) == ITEMS, f"there are {ITEMS} items")
    perplexity = plain_model.perplexity(items, TOP)
    expect_score(rows["uploaded"], "pp_sh", perplexity)
    expect_score(rows["connected"], "pp_sh", perplexity)

    ranks = [plain_model.window_rank(record["context"], record["answer"]) for record in records("windows.jsonl")]
    expect(len(ranks) == WINDOWS, f"there are {WINDOWS} windows")
    expect_score(rows["connected"], "window_mean_rank", sum(ranks) / WINDOWS)

    # The texts come from the plain model, so a trigram that learns anything comes close to it.
    baseline = float(rows["baseline"]["pp_sh"])
    expect(abs(baseline / perplexity - 1) < 0.2, f"the baseline's pp_sh, {baseline}, is near {perplexity}")


def check_site(wheel: Path) -> None:
    page = fetch("/campaigns/trial/leaderboard")
    expect(b"uploaded" in page and b"connected" in page, "the leaderboard's page names the systems")
    expect(b"Enter a task" in fetch("/docs/labs.md"), "the manual is served")
    chart = "/api/v1/campaigns/trial/charts/leaderboard"
    expect(b"</svg>" in fetch(f"{chart}.svg"), "the chart comes as SVG")
    expect(fetch(f"{chart}.pdf").startswith(b"%PDF"), "the chart comes as PDF")
    with zipfile.ZipFile(io.BytesIO(fetch(f"/install/{wheel.name}"))) as served, zipfile.ZipFile(wheel) as built:
        expect(sorted(served.namelist()) == sorted(built.namelist()), "the served wheel has the built wheel's files")


def check_kernel_cache() -> None:
    """Wordbet runs without its cache, so nothing else would show that a new Numba has ended it."""
    os.environ["NUMBA_DEBUG_CACHE"] = "1"
    score = "wordbet score bets.parquet --answers answers.jsonl --vocabulary vocabulary.txt"
    run(score)
    again = run(score)
    expect("data loaded" in again and "data saved" not in again, "a second run compiles nothing")


def run(command: str, token: str = "") -> str:
    """Return what the command prints. Its failure ends the check."""
    print("$", command, flush=True)
    environment = os.environ | {"WORDBET_TOKEN": token}
    arguments = shlex.split(command)
    return subprocess.check_output(arguments, env=environment, text=True, timeout=PATIENCE_SECONDS)


def fetch(path: str) -> bytes:
    without_proxy = build_opener(ProxyHandler({}))
    with without_proxy.open(os.environ["WORDBET_SERVER"] + path, timeout=PATIENCE_SECONDS) as reply:
        return reply.read()


def records(name: str) -> list[dict[str, Any]]:
    return [json.loads(line) for line in Path(name).read_text().splitlines()]


def expect_score(row: dict[str, str], score: str, expected: float) -> None:
    # Bets travel in single precision.
    is_close = math.isclose(float(row[score]), expected, rel_tol=1e-5)
    expect(is_close, f"{row['system']} has the {score} {expected}: {row[score]}")


def expect(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"It is not true that {claim}")
    print("ok:", claim, flush=True)


if __name__ == "__main__":
    main()
