"""Administrators, and organizers of one campaign. tests/server/web has who may call each route."""

from tests.server.factories import CORPUS, VOCABULARY, Caller

ACCOUNT = {"password": "a long password"}


def test_the_released_routes_still_make_administrators(server):
    created = server.organizer.post("/organizers", json={"name": "colleague"} | ACCOUNT).json()
    assert created["administrator"]
    server.appointed(server.campaign().path, "chair")
    server.organizer.patch(f"/organizers/{created['id']}", 409, json={"administrator": False})
    server.organizer.delete(f"/organizers/{created['id']}", 409)


def test_an_organizer_sees_nothing_secret_of_another_campaign_until_promoted(server):
    own = server.campaign("own", "draft")
    server.campaign("secret-draft", "draft")
    other = server.campaign("other", seed=987654321)
    chair = server.appointed(own.path, "chair")
    chair.token = chair.post("/account/token").json()["token"]
    server.organizer.post("/organizers", json={"name": "root"} | ACCOUNT)

    def seeds():
        return {each["slug"]: each["settings"]["seed"] for each in chair.get("/campaigns").json()}

    assert seeds() == {"own": 7, "other": None}
    assert "secret-draft" not in chair.page("/") + chair.page("/sign-in")
    chair.get(f"{other.path}/answers", 403)
    server.organizer.patch(f"/organizers/{chair.id}", json={"administrator": True})
    assert seeds() == {"own": 7, "other": 987654321, "secret-draft": 7}
    server.organizer.patch(f"/organizers/{chair.id}", json={"administrator": False})
    server.organizer.delete(f"{own.path}/organizers/{chair.id}")
    assert seeds() == {"other": None}


def test_an_account_that_exists_is_appointed_without_a_password(local):
    first, second = local.campaign("first"), local.campaign("second")
    chair = local.appointed(first.path, "chair")
    local.organizer.post(f"{second.path}/organizers", 404, json={"name": "nobody"})
    local.organizer.post(f"{second.path}/organizers", 409, json={"name": "chair"} | ACCOUNT)
    chair.post(f"{first.path}/teams", 201, json={"name": "lab"})
    for _ in range(2):
        local.organizer.post(f"{second.path}/organizers", 201, json={"name": "chair"})
    assert [each["name"] for each in chair.get(f"{second.path}/organizers").json()] == ["chair"]


def test_the_organizer_of_a_series_creates_its_rounds_and_nothing_else(local):
    chair = local.appointed(local.series("own").path, "chair")
    local.series("other")
    files = {"corpus": CORPUS.encode(), "vocabulary": VOCABULARY.to_text().encode()}
    for series, status in (("", 403), ("other", 403), ("none", 404), ("own", 201)):
        chair.post(
            "/campaigns", status, data={"slug": "new", "series": series, "settings": '{"items": 5}'}, files=files
        )
    chair.get("/campaigns/new/answers")


def test_the_token_of_a_series_team_is_never_taken_for_an_admin_token(local):
    series = local.series()
    team = Caller(local.http, local.organizer.post(f"{series.path}/teams", json={"name": "lab"}).json()["token"])
    team.get("/organizers", 403)
    team.post("/account/token", 403)
    assert len(local.organizer.get("/tokens").json()) == 1
    browser = Caller(local.browser())
    browser.post("/team-session", json={"token": team.token})
    browser.get("/organizers", 403)
    assert "lab" in browser.page("/")
