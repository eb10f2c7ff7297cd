"""Every route, as each role, in each state."""

import inspect
import re

import pytest
from fastapi import FastAPI
from fastapi.routing import iter_route_contexts

from tests.server.factories import json_lines
from tests.server.games.bytes.labs import ByteCampaign, Lab, documents
from tests.server.pages.templates import TEMPLATES
from tests.server.web.expected_permissions import AUDIENCES
from wordbet.server.web import route_access
from wordbet.server.web.rights import CampaignRights, SeriesRights

STATES = ["draft", "open", "closed", "released"]
SETTINGS = {"leaderboard": "teams", "private_share": 0.5, "seed": 987654321, "share_training": True}
TEAMS = {"owner", "other team"}
SUSPENDED = {"suspended owner", "suspended owner's session"}
UNAPPROVED = {"unapproved"} | SUSPENDED
OF_SERIES = {"administrator", "series organizer"}
ORGANIZERS = OF_SERIES | {"campaign organizer"}
# The foreign organizer has another round of the same series.
ROLES = {"visitor", "foreign team", "foreign organizer"} | UNAPPROVED | TEAMS | ORGANIZERS


def allowed(audience, state):
    """The leaderboard is for teams here."""
    is_public = state != "draft"
    is_released = state == "released"
    return {
        "anyone": ROLES,
        "anyone, but in a draft only its own people": ROLES if is_public else TEAMS | ORGANIZERS,
        "administrators": {"administrator"},
        "any organizer of anything": ORGANIZERS | {"foreign organizer"},
        "organizers of the series": OF_SERIES,
        "organizers": ORGANIZERS,
        "teams": TEAMS,
        "organizers and teams": TEAMS | ORGANIZERS,
        "organizers, and teams once it is open": ORGANIZERS | (TEAMS if is_public else set()),
        "organizers, and teams after release": ORGANIZERS | (TEAMS if is_released else set()),
        "its team alone": {"owner"},
        "organizers and its team": ORGANIZERS | {"owner"},
        "organizers, and its team after release": ORGANIZERS | ({"owner"} if is_released else set()),
    }[audience]


def declared_routes(app):
    known = [value for name, value in vars(route_access).items() if name.startswith("As")]
    for route in iter_route_contexts(app.routes):
        declared = [each for each in inspect.signature(route.endpoint).parameters.values() if each.annotation in known]
        assert len(declared) == 1, f"{route.path} declares no permission"
        for method in route.methods:
            yield method, route.path


def test_a_route_without_a_permission_is_caught():
    app = FastAPI(openapi_url=None)
    app.get("/open")(lambda: None)
    with pytest.raises(AssertionError, match="/open declares no permission"):
        list(declared_routes(app))


def word_round(series):
    """Return a round, its sibling, a way to give a team a scored entry, and the pattern of the round's secrets."""
    # One-word sentences: no context shows a word, so any "secret" in a reply is a leaked answer.
    corpus = "".join(f"secret{n}\n" for n in range(60))
    sibling = series.round("sibling")
    campaign = series.round("trial", corpus=corpus, files={"training": "w1 w2\n"}, **SETTINGS)
    bets = json_lines({"id": item, "words": ["<unk>"], "bets": [0.5]} for item in campaign.answers)
    campaign.organizer.put(f"{campaign.path}/exclusions/1", json={"reason": f"{campaign.answers[1]} is misspelled"})
    return campaign, sibling, lambda team: team.scored(bets), r"secret\d"


def byte_round(series):
    """As `word_round`. Each entry has read both shares."""
    # Each document repeats a word of its own, so that a part of a passage gives it away too.
    corpus = [{"domain": ("code", "prose")[n % 2], "text": f"secret{n}q " * 4} for n in range(10, 34)]
    sibling = ByteCampaign(series.server, "sibling", series=series.slug)
    options = {"files": {"training": json_lines(documents(seed=5))}, "series": series.slug, "practice": 2}
    campaign = ByteCampaign(series.server, "trial", corpus=corpus, **options, **SETTINGS)
    reason = f"{campaign.passages[0]['text']} is garbled"
    campaign.organizer.put(f"{campaign.path}/exclusions/1", json={"reason": reason})

    def enter(team):
        lab = Lab(team, campaign, lanes=4).enter()
        lab.play()
        assert lab.final()["final_run"] == "ended"
        return lab.submission

    # The practice passages are published, and come from other documents.
    return campaign, sibling, enter, "|".join(re.search(r"secret\d+q", each["text"])[0] for each in campaign.passages)


@pytest.mark.parametrize(
    ("setup", "game", "state"),
    [
        *(("one-machine", "words", state) for state in STATES),
        # After release, the most routes get as far as the database.
        ("cluster", "words", "released"),
        ("one-machine", "bytes", "closed"),
        ("one-machine", "bytes", "released"),
    ],
)
@pytest.mark.long
def test_every_route_as_each_role(server, game, state, caplog):
    series = server.series("trial")
    campaign, sibling, enter, secret = {"words": word_round, "bytes": byte_round}[game](series)
    suspended = campaign.team("suspended")
    of_suspended = enter(suspended)
    session = session_of(server, suspended)
    campaign.change_team(suspended, approved=False)
    owner = campaign.team("owner")
    submission = enter(owner)
    if game == "bytes":
        # Final results show the most that a team sees before the release.
        assert campaign.move("close").json()["final"]
    callers = {
        "visitor": server.visitor,
        "unapproved": campaign.join(),
        "suspended owner": suspended,
        "suspended owner's session": server.visitor,
        "foreign organizer": server.appointed(sibling.path, "foreign"),
        "foreign team": server.campaign("elsewhere").team(),
        "other team": campaign.team("other"),
        "owner": owner,
        "campaign organizer": server.appointed(campaign.path, "of the campaign"),
        "series organizer": server.appointed(series.path, "of the series"),
        "administrator": server.organizer,
    }
    assert set(callers) == ROLES
    routes = sorted(declared_routes(server.app), key=lambda route: route[0] != "GET")
    assert set(routes) == set(AUDIENCES)

    may_have_moved = True
    insiders = ORGANIZERS | (TEAMS if state == "released" else set())
    shown_secrets = set()
    for method, template in routes:
        for role, caller in callers.items():
            submission_id = (of_suspended if role in SUSPENDED else submission)["id"]
            path = path_of(template, submission_id)
            is_allowed = role in allowed(AUDIENCES[method, template], state)
            if is_allowed and method == "DELETE" and path == f"/api/v1{campaign.path}":
                continue  # It would end the walk; test_campaigns.py covers it.
            if may_have_moved:
                set_state(server, state)
            headers = {"Authorization": f"Bearer {caller.token}"} if caller.token else {}
            if role == "suspended owner's session":
                if (method, path) == ("DELETE", "/api/v1/session"):
                    continue  # It would be a visitor for the rest of the walk.
                headers = session
            reply = server.http.request(method, path, headers=headers, params={"other": submission_id})
            may_have_moved = method != "GET" and reply.is_success
            where = (method, path, role, reply.status_code, reply.text[:200])
            if is_allowed:
                # A system's vocabulary is also held back, like the campaign's, until the opening.
                is_early = state == "draft" and "not open yet" in reply.text
                assert reply.status_code < 500 and (reply.status_code not in (401, 403) or is_early), where
                assert "no such submission" not in reply.text and "no campaign" not in reply.text, where
            else:
                assert reply.status_code in (401, 403, 404), where
                if role in SUSPENDED:
                    assert reply.status_code == 403 and (method == "HEAD" or "has suspended" in reply.text), where
            if re.search(secret, reply.text):
                shown_secrets.add(role)
            if role not in insiders:
                assert role not in shown_secrets, where
                assert state == "released" or "987654321" not in reply.text, where
            if method == "POST" and reply.status_code == 201 and path.endswith("/token"):
                caller.token = reply.json()["token"]
    assert shown_secrets == insiders
    assert not re.search(secret, caplog.text)


def path_of(template, submission_id):
    values = {"slug": "trial", "submission_id": submission_id, "other_id": submission_id, "item_id": "2"}
    values |= {"chart": "bets", "chart_format": "svg", "name": "wordbet.css"}
    return re.sub(r"\{(\w+)(:path)?\}", lambda match: values.get(match[1], "nothing"), template)


def session_of(server, team):
    """Sign in, and return the headers that the team's browser then sends."""
    browser = server.browser()
    browser.post("/api/v1/team-session", json={"token": team.token}).raise_for_status()
    csrf = re.search(r'name="csrf-token" content="(\w+)"', browser.get("/").text)[1]
    return {"Cookie": f"wordbet_session={browser.cookies['wordbet_session']}", "X-CSRF-Token": csrf}


def set_state(server, state):
    with server.site.engine.begin() as connection:
        connection.exec_driver_sql(
            f"UPDATE campaigns SET stored_state = '{state}', closed_at = NULL WHERE slug = 'trial'"
        )


def test_templates_ask_for_rights_that_exist_and_decide_none_themselves():
    """Jinja takes a misspelled right for a refused one."""
    templates = "".join(path.read_text() for path in TEMPLATES)
    asked = set(re.findall(r"\bmay\.(\w+)", templates))
    assert len(asked) > 10
    assert asked - {*dir(CampaignRights), *dir(SeriesRights)} == set()
    assert "is_administrator" not in templates and "appointed_to" not in templates
