"""To a stranger, a draft that is not announced is a campaign that does not exist."""

import pytest

from tests.server.games.bytes.labs import ByteCampaign
from tests.server.web.test_permissions import declared_routes, path_of


@pytest.mark.parametrize(
    ("game", "roles"),
    [
        ("words", ["visitor", "waiting team of its series", "organizer of another round", "ended sign-in"]),
        ("bytes", ["visitor", "suspended team of its series", "team of another campaign"]),
    ],
)
def test_no_route_or_page_tells_a_hidden_draft_from_an_unknown_slug(local, game, roles):
    series = local.series()
    new_round = series.round if game == "words" else lambda *given: ByteCampaign(local, *given, series=series.slug)
    sibling = new_round("sibling", "open")
    suspended = sibling.team("suspended")
    sibling.change_team(suspended, approved=False)
    tokens = {
        "waiting team of its series": sibling.join().token,
        "suspended team of its series": suspended.token,
        "organizer of another round": local.appointed(sibling.path, "foreign").token,
        "team of another campaign": local.campaign("elsewhere").team().token,
    }
    strangers = {role: {"Authorization": f"Bearer {token}"} for role, token in tokens.items()}
    strangers |= {"visitor": {}, "ended sign-in": {"Cookie": "wordbet_session=ended"}}
    strangers = {role: strangers[role] for role in roles}
    new_round("trial", "draft")
    routes = [route for route in declared_routes(local.app) if "/campaigns/{slug}" in route[1]]
    assert len(routes) > 60

    def reply_to(method, path, headers, slug):
        reply = local.http.request(method, path.replace("trial", slug), headers=headers | {"Accept": "text/html"})
        return reply.status_code, str(reply.headers.items()).replace(slug, ""), reply.text.replace(slug, "")

    for method, template in routes:
        path = path_of(template, "nothing")
        for role, headers in strangers.items():
            hidden = reply_to(method, path, headers, "trial")
            assert hidden == reply_to(method, path, headers, "trail"), (method, path, role)
    for path in ("/", series.path, f"{series.path}/leaderboard", "/api/v1/campaigns", f"/api/v1{series.path}"):
        for role, headers in strangers.items():
            assert "trial" not in local.http.get(path, headers=headers).text, (path, role)


def test_an_organizer_whose_sign_in_has_ended_is_asked_for_it_and_a_visitor_is_told_of_it(local):
    draft = local.campaign(state="draft")
    local.visitor.patch(draft.path, 401, json={}, headers={"X-CSRF-Token": "of an open page"})
    assert "sign in first" in local.visitor.get(f"{draft.path}/leaderboard", 404).json()["detail"]
