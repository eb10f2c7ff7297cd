"""Every export, in every view, says which scores it holds: where it is printed, and in its file name."""

import csv
import io
import re
import zipfile
from itertools import product
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

from tests.pdflatex import compiled
from tests.server.factories import CORPUS, json_lines
from tests.server.games.bytes.labs import Bigram, ByteCampaign, Lab, documents
from tests.support import invented_text

LONG_NAME = "gpt2_medium_finetuned_novels_epoch12_best"
QUESTIONS = [{"name": "Data", "choices": ["open", "small"]}]
SENTENCES = [line for line in CORPUS.splitlines() if line]
TEXT = json_lines({"text": line, "domain": ["code", "prose"][number % 2]} for number, line in enumerate(SENTENCES))
EXPORT_TYPES = {"text/csv", "application/x-tex", "image/svg+xml", "application/pdf", "application/zip"}
RESULT_FILES = {"words": ("items", "windows"), "bytes": ("passages", "tokens")}
# These hold all that there is, whatever a reader has chosen. Each other export must name its view.
WITHOUT_VIEW = {
    "/campaigns/{slug}/archive",
    "/campaigns/{slug}/charts/zipf.{chart_format}",
    *(f"/submissions/{{submission_id}}/{name}.csv" for names in RESULT_FILES.values() for name in names),
}
OF_WORDS_ALONE = re.compile("paper-tables|/submissions/.*/charts/")
STATUS_WORDS = {"provisional": "Provisional", "final": "Final scores", "unofficial": "Not the official result"}


class View(NamedTuple):
    share: str
    status: str
    excluded: int = 0
    subset: str | None = "all"
    choice: str | None = None
    domain: str | None = None


def exports_of(server):
    """Return the names of each export's query parameters, by its route, as the application declares them."""
    found = {}
    for path, methods in server.app.openapi()["paths"].items():
        route = methods.get("get", {})
        types = {each.partition(";")[0] for each in route.get("responses", {}).get("200", {}).get("content", ())}
        if route and (types & EXPORT_TYPES or "." in path):
            parameters = {each["name"] for each in route["parameters"] if each["in"] == "query"}
            found[path.removeprefix("/api/v1")] = parameters
    return found


def file_name_of(reply):
    return re.search('filename="(.*)"', reply.headers["content-disposition"])[1]


def check_file_name(name, view):
    parts = set(name.rpartition(".")[0].split("-"))
    assert parts & {"public", "private", "mixed"} == {view.share}
    assert parts & set(STATUS_WORDS) == {view.status}
    assert bool(parts & {"known", "by_known"}) == (view.subset == "known")
    narrowing = {"track_Data": view.choice, "domain": view.domain, "excluded": view.excluded}
    named = {part for part in parts if part.startswith(tuple(narrowing))}
    assert named == {f"{kind}_{value}" for kind, value in narrowing.items() if value}


def check_text(text, view, items):
    text = " ".join(text.split())
    assert re.search(r": (public and private|public|private) share", text)[1] == view.share.replace(
        "mixed", "public and private"
    )
    assert re.search("|".join(STATUS_WORDS.values()), text)[0] == STATUS_WORDS[view.status]
    if view.subset:
        assert {"all": f", all {items},", "known": ", known words,"}[view.subset] in text
    assert set(re.findall("the track “(.*?)” of “Data”", text)) == {view.choice} - {None}
    assert set(re.findall("the domain “(.*?)”", text)) == {view.domain} - {None}
    assert (f"{view.excluded} of the {items} excluded" if view.excluded else "no exclusions") in text


def check_csv(text, view, main):
    rows = list(csv.DictReader(io.StringIO(text)))
    assert rows
    for row in rows:
        assert (row["share"], row["status"], int(row["excluded"])) == (view.share, view.status, view.excluded)
        assert (row["track"], row["domain"]) == (f"Data={view.choice}" if view.choice else "", view.domain or "")
        assert row["ordered_by"] == (f"known_{main}" if view.subset == "known" else main)
        of_paper = {"with unknown words": "all", "without unknown words": "known"}
        assert row["subset"] == of_paper.get(row.get("table"), view.subset)


def check_export(reply, view, game):
    name = file_name_of(reply)
    items, main = {"words": ("items", "pp_sh"), "bytes": ("passages", "bits_per_byte")}[game]
    check_file_name(name, view)
    match name.rpartition(".")[2]:
        case "csv":
            check_csv(reply.text, view, main)
        case "tex":
            check_text(re.sub("^%.*", "", reply.text, flags=re.M), view, items)
        case "svg":
            check_text(" ".join(ElementTree.fromstring(reply.content).itertext()), view, items)
        case "zip":
            with zipfile.ZipFile(io.BytesIO(reply.content)) as archive:
                check_text(archive.read("README.txt").decode(), view, items)
                check_csv(archive.read("leaderboard.csv").decode(), view, main)
        case extension:
            # It is the SVG's drawing.
            assert extension == "pdf" and reply.content.startswith(b"%PDF")


class Task:
    """The first round of a series, with a private share, tracks, domains, and two systems of one name."""

    def __init__(self, server, game):
        self.server = server
        self.game = game
        self.series = server.series()
        self.routes = exports_of(server)
        self.tables = []
        settings = {"series": "news", "private_share": 0.5, "questions": QUESTIONS}
        if game == "words":
            self.campaign = server.campaign(corpus=TEXT.decode(), domain_column="domain", windows=4, **settings)
        else:
            self.campaign = ByteCampaign(server, **settings)
        self.baseline = self.campaign.baseline()
        for seed, name in enumerate(["Ħal -- lab", "other"]):
            self._enter(self.campaign.team(name), seed)

    def _enter(self, team, seed):
        if self.game == "words":
            team.scored(self.campaign.oracle(0.25, noise=0.5, seed=seed), LONG_NAME)
        else:
            lab = Lab(team, self.campaign, Bigram(seed)).enter(LONG_NAME)
            lab.play()
            lab.final()
        team.describe(LONG_NAME, answers={"Data": "open"}, link=f"https://example.org/{'a1' * 90}")

    def open_second_round(self):
        if self.game == "words":
            self.series.round("second", corpus=invented_text(400, seed=3), domain_column=None)
        else:
            ByteCampaign(self.server, "second", corpus=documents(seed=5), series="news")

    def check(self, views, owner, chart_format="svg"):
        """Take each export of the campaign and its submissions, or of the series, in each view that it has."""
        routes = [
            each for each in self.routes.keys() - WITHOUT_VIEW if each.startswith("/series") == (owner == "series")
        ]
        assert routes
        for route, view in product(routes, views):
            asked = {name: getattr(view, name) for name in ("share", "subset", "choice", "domain")}
            query = {name: value for name, value in asked.items() if value and name in self.routes[route]}
            is_too_narrow = any(asked[name] and name not in query for name in ("choice", "domain"))
            if is_too_narrow or (chart_format == "pdf" and "{chart_format}" not in route):
                continue
            slug = self.series.slug if owner == "series" else self.campaign.slug
            for chart in ["items", "list-length", "bets", "windows"] if "{chart}" in route else [None]:
                path = route.format(
                    slug=slug, submission_id=self.baseline["id"], chart=chart, chart_format=chart_format
                )
                self._check_one(path, query, view._replace(subset=None) if chart == "windows" else view)

    def check_result_files(self, status, excluded):
        for name in RESULT_FILES[self.game]:
            reply = self.server.organizer.get(f"/submissions/{self.baseline['id']}/{name}.csv")
            check_file_name(file_name_of(reply), View("mixed", status, excluded))
            rows = list(csv.DictReader(io.StringIO(reply.text)))
            has_excluded_rows = excluded and name != "windows"
            assert {row["share"] for row in rows} == {"public", "private", *["excluded"] * bool(has_excluded_rows)}
            for row in rows:
                is_unofficial = status == "final" and row["share"] == "public"
                assert (row["campaign"], row["status"]) == (
                    self.campaign.slug,
                    "unofficial" if is_unofficial else status,
                )

    def _check_one(self, path, query, view):
        if self.game == "bytes" and OF_WORDS_ALONE.search(path):
            self.server.organizer.get(path, 404, params=query)
        elif "paper-tables" in path and view.domain:
            self.server.organizer.get(path, 422, params=query)
        else:
            reply = self.server.organizer.get(path, params=query)
            check_export(reply, view, self.game)
            if path.endswith(".tex"):
                self.tables.append(reply.text)


@pytest.mark.parametrize("game", ["words", "bytes"])
def test_every_export_names_its_view_and_every_table_compiles(local, game, tmp_path):
    task = Task(local, game)
    campaign = task.campaign
    page = f"{campaign.path}/leaderboard"
    task.check([View("public", "provisional"), View("private", "provisional", choice="open")], "campaign")
    task.check([View("public", "provisional")], "series")
    task.check_result_files("provisional", excluded=0)
    assert "/exclusions" not in local.visitor.page(page)

    for item in (1, 2):
        campaign.organizer.put(f"{campaign.path}/exclusions/{item}", json={"reason": "A misprint."})
    campaign.move("close")
    local.work()
    parts = [("all", None), ("all", "prose"), *([("known", None)] if game == "words" else [])]
    shares = [("public", "unofficial"), ("private", "final")]
    views = [
        View(share, status, 2, subset, choice, domain)
        for (share, status), (subset, domain), choice in product(shares, parts, [None, "open"])
    ]
    task.check(views, "campaign")
    task.check_result_files("final", excluded=2)
    assert [row["cut_off"] for row in campaign.board()] == [False] * 3
    task.check(views[:1], "campaign", "pdf")
    task.check([View("private", "final", 2)], "series")
    for path in (page, f"/submissions/{task.baseline['id']}"):
        assert "not the official result" in local.organizer.page(f"{path}?share=public")
        assert "not the official result" not in local.organizer.page(path)
    assert f'<a href="{campaign.path}/exclusions">excluded 2 of the' in local.visitor.page(page)

    task.open_second_round()
    for chart_format in ("svg", "pdf"):
        task.check([View("mixed", "provisional", 2)], "series", chart_format)
    row = next(csv.DictReader(local.visitor.get("/series/news/leaderboard.csv").text.splitlines()))
    by_round = [(row[f"share_{slug}"], row[f"status_{slug}"]) for slug in (campaign.slug, "second")]
    assert by_round == [("private", "final"), ("public", "provisional")]

    compiled(task.tables, tmp_path)


def test_a_series_is_provisional_while_a_hidden_round_is_open(local):
    series = local.series()
    series.round("first", "released")
    assert series.board(local.visitor)["status"] == "final"
    series.round("second", corpus=invented_text(400, seed=3), leaderboard="hidden")
    assert series.board(local.visitor)["status"] == "provisional"


def test_an_export_without_a_view_takes_none(local):
    routes = exports_of(local)
    assert all(routes[route] <= {"dialect"} for route in WITHOUT_VIEW)


def test_under_own_vocabularies_exports_say_what_compares(local):
    campaign = local.series().round("first", own_vocabularies=True)
    campaign.team().scored()
    for path in (f"{campaign.path}/paper-tables.csv", "/series/news/leaderboard.csv"):
        rows = csv.DictReader(local.visitor.get(path).text.splitlines())
        assert {row["comparable"] for row in rows} == {"pp_adjusted only"}
    [row] = csv.DictReader(local.visitor.get(f"{campaign.path}/leaderboard.csv?subset=known").text.splitlines())
    assert (row["subset"], row["ordered_by"]) == ("known", "pp_adjusted")
    chart = local.visitor.get(f"{campaign.path}/charts/leaderboard.svg?subset=known").text
    assert "do not compare across vocabularies" in chart
    assert "only PP adjusted compares" in local.visitor.get("/series/news/charts/rounds.svg").text
    assert "only PP adjusted compares" in local.visitor.page("/series/news/leaderboard")


def test_a_csv_tells_an_infinite_score_from_a_missing_one(local):
    campaign = local.campaign()
    team = campaign.team()
    team.scored(name="finite")
    team.scored(campaign.oracle(0), "infinite")
    team.scored(campaign.bets(order=1, rank_only=True), "ranks")
    rows = csv.DictReader(local.visitor.get(f"{campaign.path}/leaderboard.csv").text.splitlines())
    assert {row["system"]: row["infinite"] for row in rows} == {"finite": "false", "infinite": "true", "ranks": "false"}
    rows = csv.DictReader(
        local.visitor.get(f"{campaign.path}/paper-tables.csv?sort=system&order=desc").text.splitlines()
    )
    standings = {row["score"]: row for row in rows if row["table"] == "standings"}
    assert [standings["position"][f"lab / {name}"] for name in ("finite", "infinite", "ranks")] == ["1", "2", "3"]
    assert [standings["infinite"][f"lab / {name}"] for name in ("infinite", "ranks")] == ["true", "false"]
    for path in ("leaderboard.tex", "paper-tables.tex"):
        assert "tested on its ranks alone" in local.visitor.get(f"{campaign.path}/{path}").text
    assert "tested on its ranks alone" in local.visitor.page(f"{campaign.path}/leaderboard")


def test_many_long_names_fit_the_papers_tables_and_stay_apart(local, tmp_path):
    campaign = local.campaign()
    for number in range(13):
        campaign.team(f"lab{number}").scored(campaign.oracle(0.5), "short" if number < 12 else "W" * 100)
    routes = ("paper-tables.tex", "leaderboard.tex", "fact-sheets.tex", "charts/leaderboard.svg")
    *tables, chart = (local.visitor.get(f"{campaign.path}/{route}").text for route in routes)
    assert "& lab0 & short &" in tables[1] and "& lab1 & short &" in tables[1]
    assert ">lab0 / short<" in chart and ">lab1 / short<" in chart
    assert "Level with & 1 & 1 & 1 & 1" in tables[0]
    compiled(tables, tmp_path)


def test_mean_rank_sorts_and_only_sortable_headings_are_marked(local):
    campaign = local.campaign()
    team = campaign.team()
    team.scored(campaign.bets(), "model")
    team.scored(campaign.oracle(1e-6), "timid")
    assert [row["system"] for row in campaign.board()] == ["model", "timid"]
    assert [row["system"] for row in campaign.board(sort="mean_rank")] == ["timid", "model"]
    marked = re.findall(r'sortable"[^>]*><a [^>]*>(.*?)</a>', local.visitor.page(f"{campaign.path}/leaderboard"))
    assert marked == ["System", "PP_Sh", "PP text", "Mean rank", "log₂ rank", "Rank 1", "Top 5", "In list"]


def test_a_series_with_no_visible_round_keeps_to_its_own_game(local):
    series = local.series()
    assert "next word" not in local.visitor.page(series.path)
    ByteCampaign(local, series="news", leaderboard="hidden")
    board = series.board(local.visitor)
    assert board["ordered_by"] == "bits_per_byte" and "leaves out 1 round" in board["caption"]
    assert "pp_sh" not in local.visitor.get(f"{series.path}/leaderboard.csv").text
