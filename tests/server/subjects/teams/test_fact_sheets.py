"""Fact sheets, and the tracks that their choices give."""

import csv

import pytest

QUESTIONS = [{"name": "Data", "choices": ["constrained", "open"]}, {"name": "GPU hours"}]


@pytest.fixture
def campaign(local):
    return local.campaign(questions=QUESTIONS)


def test_a_choice_gives_a_track_with_its_own_order(campaign):
    team = campaign.team()
    for name, bet, choice in [
        ("a", 0.5, "open"),
        ("b", 0.25, " Constrained"),
        ("c", 0.1, "constrained"),
        ("d", 0.2, ""),
    ]:
        team.scored(campaign.oracle(bet), name)
        team.describe(name, answers={"data": choice})

    def order(**query):
        return [(row["position"], row["system"]) for row in campaign.board(**query)]

    assert order() == [(1, "a"), (2, "b"), (3, "d"), (4, "c")]
    assert order(question="Data", choice="constrained") == order(choice="constrained") == [(1, "b"), (2, "c")]
    exported = team.get(f"{campaign.path}/leaderboard.csv?choice=open").text.splitlines()
    assert [row["system"] for row in csv.DictReader(exported)] == ["a"]
    for query in (
        {"choice": "closed"},
        {"question": "Size", "choice": "open"},
        {"question": "GPU hours", "choice": "1"},
    ):
        team.get(f"{campaign.path}/leaderboard", 422, params=query)


def test_a_fact_sheet_stays_text_in_the_page_and_every_export(campaign):
    team = campaign.team()
    team.scored()
    facts = {"description": "=1+1\n\n<script>\\input{x}", "size": "7B", "link": "https://example.org/?a=1&b=%20#c"}
    team.describe("system", **facts, answers={"GPU hours": "@12"})
    team.describe("system", training_data="50% news")
    [row] = csv.DictReader(team.get(f"{campaign.path}/leaderboard.csv").text.splitlines(keepends=True))
    assert [row[name] for name in (*facts, "training_data", "question_GPU hours", "question_Data")] == [
        *("'=1+1\n\n<script>\\input{x}", "7B", facts["link"], "50% news", "'@12", "")
    ]
    page = campaign.server.visitor.page(f"{campaign.path}/leaderboard")
    assert "&lt;script&gt;" in page and 'href="https://example.org/?a=1&amp;b=%20#c"' in page
    latex = team.get(f"{campaign.path}/fact-sheets.tex").text.replace(r"\allowbreak{}", "")
    assert r"=1+1 \textless{}script\textgreater{}\textbackslash{}input\{x\}" in latex and r"50\% news" in latex


@pytest.mark.parametrize(
    "facts",
    [
        {"link": "javascript:alert(1)"},
        {"link": "https://"},
        {"description": "x" * 2001},
        {"description": "\0"},
        {"answers": {"Data": "any"}},
        {"answers": {"Colour": "red"}},
    ],
)
def test_a_wrong_fact_is_refused_and_changes_nothing(campaign, facts):
    team = campaign.team()
    submission = team.submit()
    team.describe("system", 422, size="7B", **facts)
    assert team.show(submission)["facts"]["size"] == ""


def test_after_closing_only_an_organizer_moves_a_system_to_another_track(campaign):
    team = campaign.team()
    submission = team.scored()
    team.describe("system", answers={"Data": "open"})
    campaign.move("close")
    for choice in ("constrained", ""):
        team.describe("system", 409, answers={"Data": choice})
    team.describe("system", description="For the overview paper.", answers={"Data": "open", "GPU hours": "3"})
    campaign.organizer.patch(
        f"/submissions/{submission['id']}/system", json={"facts": {"answers": {"Data": "constrained"}}}
    )
    assert campaign.board()[0]["facts"]["answers"] == {"Data": "constrained", "GPU hours": "3"}


def test_a_team_cannot_wait_for_the_results_to_pick_its_track(campaign):
    team = campaign.team()
    team.scored()
    campaign.change(late_entries=True)
    campaign.move("close")
    team.describe("system", 409, answers={"Data": "open"})
    team.describe("system", size="7B", answers={"Data": ""})
    team.scored(name="late")
    team.describe("late", answers={"Data": "open"})
    assert campaign.board(choice="open") == []
    assert team.page(f"{campaign.path}/team").count('data-key="Data" disabled') == 1


def test_an_answer_hides_while_its_choice_is_gone(campaign):
    team = campaign.team()
    team.scored()
    team.describe("system", answers={"Data": "open"})
    campaign.change(questions=[{"name": "Data", "choices": ["small"]}])
    assert campaign.board()[0]["facts"]["answers"] == {}
    campaign.change(questions=QUESTIONS)
    assert campaign.board()[0]["facts"]["answers"] == {"Data": "open"}
    campaign.change(422, questions=[{"name": "Data"}, {"name": "data"}])
    campaign.change(422, questions=[{"name": "Data", "choices": ["a", "A"]}])
