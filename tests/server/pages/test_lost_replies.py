"""What a page says, and does, when the server has acted and its reply is lost."""

from tests.server.factories import Caller
from tests.server.pages.browsing import expect, press


def lose_the_next_reply(page):
    def lose(route):
        route.fetch()
        route.abort()

    page.route("**/api/v1/**", lose, times=1)


def test_a_page_calls_a_retry_safe_only_where_it_is(new_live_server, new_page):
    live = new_live_server("one-machine")
    campaign = live.campaign(terms="Mild.")
    page = new_page()

    def ask_to_join():
        page.get_by_label("Team name").fill("lab")
        page.get_by_label("Contact").fill("lab at example.org")
        page.get_by_label("We accept").check()
        page.get_by_role("button", name="Ask to join").click()

    page.goto(live.url + campaign.path)
    campaign.change(terms="Harsh.")
    ask_to_join()
    expect(page.get_by_role("alert")).to_contain_text("The terms have changed")
    page.reload()
    lose_the_next_reply(page)
    ask_to_join()
    expect(page.get_by_role("alert")).to_contain_text("It is safe to try again")
    [team] = live.organizer.get(f"{campaign.path}/teams").json()
    page.reload()
    ask_to_join()
    expect(page.locator("#token")).to_contain_text("wb_")
    token = page.locator("#token").inner_text()
    press(page, "Done")
    expect(page.locator("main")).to_contain_text("The contact has no e-mail address")
    live.organizer.patch(f"{campaign.path}/teams/{team['id']}", json={"approved": True})
    Caller(live.http, token).get(f"{campaign.path}/items")

    page.set_extra_http_headers({"Authorization": f"Bearer {live.token}"})
    page.goto(f"{live.url}{campaign.path}/control")
    page.get_by_label("Headline").fill("News")
    lose_the_next_reply(page)
    page.get_by_role("button", name="Post", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text("It may have been done all the same")
