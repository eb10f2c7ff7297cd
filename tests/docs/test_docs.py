"""The docs' examples run, and nothing that a user can type or set is left out of them."""

import csv
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests import interface
from tests.server.games.bytes.labs import ByteCampaign
from tests.support import corpus_of, invented_text, vocabulary_of
from wordbet.formats.sample.draw import SamplePlan, draw_sample
from wordbet.game.bytes.scores import SCORES as BYTE_SCORES
from wordbet.lm.kinds import BYTE_KINDS, KINDS, train
from wordbet.lm.storage import save_model
from wordbet.server.foundation.settings import Settings
from wordbet.server.subjects.campaigns.settings import ByteCampaignSettings, CampaignSettings
from wordbet.server.subjects.scores.schemas import ItemScores, WindowScores

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TEXTS = {name: path.read_text() for name, path in PAGES.items()}
EVERYTHING = "\n".join(TEXTS.values())
TRAINING, TEST = invented_text(), invented_text(1500, seed=1)
GUIDES = ("compare.md", "labs.md", "organizers.md")
NEED_A_CAMPAIGN = ("entries.md", "api.md", "operations.md")
NEED_A_SERVER = (*NEED_A_CAMPAIGN, "shared-tasks.md", "series.md")


def examples(text, languages):
    """A Python block that begins with its file's name is run by the tests of what it shows."""
    return re.findall(rf"^```({languages})\n(?!# \w+\.py)(.*?)^```", text, re.S | re.M)


def run_examples(text, folder, live=None, token=None):
    environment = dict(os.environ)
    if live:
        environment = live.environment | {"WORDBET_SERVER": live.url, "WORDBET_TOKEN": token or live.token}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in examples(text, "sh|python"):
        command = ["bash", "-euo", "pipefail", "-c", code] if language == "sh" else [sys.executable, "-c", code]
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600)
        assert result.returncode == 0, code + result.stdout + result.stderr


def guide_for(page, game):
    """Return the guide without its section and its commands for the other game, as a reader follows it."""
    other = {"word": "byte", "byte": "word"}[game]
    before, level, rest = re.split(rf"^(#+) In the {other} game$", TEXTS[page], flags=re.M)
    _, after = re.split(rf"^#{{2,{len(level)}}} ", rest, maxsplit=1, flags=re.M)
    return re.sub(rf"^.* # in the {other} game\n", "", before + after, flags=re.M)


def as_prose(text):
    return re.sub(r"^w(.*)", r"W\1.", text, flags=re.M)


@pytest.fixture
def prose_folder(tmp_path):
    """All that the reader of a guide starts with."""
    folder = tmp_path / "prose"
    folder.mkdir()
    (folder / "train.txt").write_text(as_prose(TRAINING))
    (folder / "test.txt").write_text(as_prose(TEST))
    return folder


@pytest.fixture
def folder(tmp_path):
    folder, vocabulary = tmp_path / "home", vocabulary_of(corpus_of(TRAINING))
    folder.mkdir()
    (folder / "train.txt").write_text(TRAINING)
    (folder / "test.txt").write_text(TEST)
    vocabulary.write(folder / "vocabulary.txt")
    save_model(train("kneser-ney", corpus_of(TRAINING), vocabulary), folder / "trigram.model")
    draw_sample(corpus_of(TEST), vocabulary, SamplePlan(50, windows=10, seed=1)).write(folder / "sample")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if page not in GUIDES and examples(TEXTS[page], "sh|python")])
@pytest.mark.long
def test_the_examples_run(page, folder, new_live_server):
    live = new_live_server("one-machine") if page in NEED_A_SERVER else None
    token = live.campaign("novels", corpus=TEST, top=500, practice=20).team().token if page in NEED_A_CAMPAIGN else None
    run_examples(TEXTS[page], folder, live, token)


@pytest.mark.long
def test_the_guide_to_comparing_leads_to_a_papers_table(prose_folder):
    run_examples(TEXTS["compare.md"], prose_folder)
    _, best, worst = (prose_folder / "scores.csv").read_text().splitlines()
    assert "long.model" in best
    assert "short.model" in worst


@pytest.mark.parametrize("game", ["word", "byte"])
@pytest.mark.long
def test_the_labs_guide_leads_to_a_row_in_the_final_results(game, tmp_path, new_live_server):
    live = new_live_server("one-machine")
    shared = {"practice": 4, "private_share": 0.5, "share_training": True, "files": {"training": TRAINING}}
    if game == "word":
        campaign = live.campaign("novels", corpus=TEST, top=500, **shared)
    else:
        campaign = ByteCampaign(live, "novels", **shared)
    folder = tmp_path / "lab"
    folder.mkdir()
    run_examples(guide_for("labs.md", game), folder, live, campaign.team().token)
    campaign.move("close")
    campaign.move("release")
    rows = live.organizer.get(f"{campaign.path}/leaderboard").json()["rows"]
    assert [row["system"] for row in rows] == ["trigram"]


@pytest.mark.parametrize(("game", "baseline"), [("word", "kneser-ney"), ("byte", "byte-ngram")])
@pytest.mark.long
def test_the_organizers_guide_leads_to_the_final_table(game, baseline, prose_folder, new_live_server):
    run_examples(guide_for("organizers.md", game), prose_folder, new_live_server("one-machine"))
    [row] = csv.DictReader((prose_folder / "results.csv").read_text().splitlines())
    assert (row["system"], row["share"], row["status"]) == (baseline, "private", "final")


def test_examples_that_cannot_run_here_use_real_commands_and_flags():
    commands = interface.commands()
    blocks = "".join(code for text in TEXTS.values() for _, code in examples(text, "console"))
    lines = blocks.replace("\\\n", "").splitlines()
    typed = [shlex.split(match[1]) for line in lines if (match := re.match(r"\$ (?:\S+=\S+ )*wordbet (.*)", line))]
    assert len(typed) > 10
    for words in typed:
        flags = commands.get(" ".join(words[:2])) or commands[words[0]]
        assert {word for word in words if word.startswith("--")} <= flags, words


def test_every_command_is_documented():
    shown = [name for name in interface.commands() if not name.startswith("train ")]
    assert [name for name in shown if not re.search(rf"wordbet {name}(?![\w-])", EVERYTHING)] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("operations.md", [f"WORDBET_{name.upper()}" for name in Settings.model_fields]),
        ("settings.md", CampaignSettings.model_fields | ByteCampaignSettings.model_fields),
        ("baselines.md", KINDS | BYTE_KINDS),
        ("bits-per-byte.md", [score.name for score in BYTE_SCORES.scores]),
        (
            "scores.md",
            [
                name
                for name in ItemScores.__annotations__
                if name.removesuffix("_low").removesuffix("_high") not in BYTE_SCORES
            ],
        ),
        ("window-rank.md", WindowScores.__annotations__),
        ("api.md", interface.PUBLIC_NAMES),
    ],
)
def test_every_setting_kind_score_and_public_name_is_documented(page, names):
    assert [name for name in names if f"`{re.sub('_(low|high)$', '', name)}`" not in TEXTS[page]] == []


def test_every_variable_in_the_code_is_documented():
    sources = [*ROOT.glob("app/**/*.py"), *ROOT.glob("tests/**/*.py")]
    names = {name for path in sources for name in re.findall(r"WORDBET_[A-Z_]+", path.read_text())}
    assert {name for name in names if name not in EVERYTHING} == set()


def test_the_documented_routes_are_the_servers(new_server):
    documented = set()
    for section in re.split(r"^(?=Under `|The others)", TEXTS["api.md"], flags=re.M):
        prefix = section.split("`")[1] if section.startswith("Under") else ""
        documented |= {f"{verb} /api/v1{prefix}{path}" for verb, path in re.findall(r"`([A-Z]+) (/\S+)`", section)}
    assert documented == {route for route in interface.routes(new_server("one-machine")) if " /api/" in route}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[page]):
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], anchor


def test_the_developers_guide_names_real_files_and_functions():
    guide = TEXTS["development.md"]
    paths = re.findall(r"`(\w+/[\w/]+\.py)`", guide)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / "app/wordbet" / path).exists() and not (ROOT / path).exists()] == []
    steps = re.findall(r"^\| \d+ \| `(\S+)` \| `(\w+)`", guide, re.M)
    assert len(steps) > 10
    assert [name for path, name in steps if f"def {name}(" not in (ROOT / "app/wordbet" / path).read_text()] == []
