"""Nothing that was typed is lost, and saving it undoes nobody else's change."""

import pytest

from tests.server.games.bytes.labs import ByteCampaign, scored
from tests.server.pages.browsing import expect, press, sign_in, text_file

TRACKS = [{"name": "Track", "choices": ["small", "open"]}, {"name": "Hours"}]
FIELDS = "form[data-api] :is(input, textarea, select):not([type=hidden], [type=password], [type=file], :disabled)"
FILL_IN = """(fields) => fields.map((field, place) => {
    const byType = { number: String(700 + place), date: "2051-02-03", time: "04:05", url: `https://lab.test/${place}` };
    if (field.type === "checkbox") field.click();
    else if (field.options) field.selectedIndex = (field.selectedIndex + 1) % field.options.length;
    else field.value = byType[field.type] ?? `half <typed> "${place}"`;
    field.dispatchEvent(new Event("input", { bubbles: true }));
    return field.type === "checkbox" ? field.checked : field.value;
})"""
READ = "(fields) => fields.map((field) => (field.type === 'checkbox' ? field.checked : field.value))"
# It goes the way of every button, and changes nothing that the page shows.
ADD_AN_ACTION = """() => document.querySelector("main").insertAdjacentHTML("afterbegin",
    `<form data-api="POST /api/v1/outbox/retry"><button>Something else</button></form>`)"""


def assert_kept(page, address, act):
    page.goto(address)
    typed = page.locator(FIELDS).evaluate_all(FILL_IN)
    assert typed, address
    act()
    assert page.locator(FIELDS).evaluate_all(READ) == typed, address


def entered(local, game, **settings):
    """Return a campaign, a team with two systems, and a submission."""
    if game == "bytes":
        campaign = ByteCampaign(local, questions=TRACKS, **settings)
        lab = scored(campaign, name="one")
        lab.enter("two").play()
        return campaign, lab.caller, lab.submission
    campaign = local.campaign(questions=TRACKS, **settings)
    team = campaign.team()
    team.scored(name="one")
    return campaign, team, team.scored(name="two")


@pytest.mark.parametrize("game", ["words", "bytes"])
def test_every_form_keeps_its_text_through_another_action(local, url, new_page, game):
    campaign, team, submission = entered(local, game)
    local.organizer.post(f"{campaign.path}/announcements", json={"title": "First"})
    series = local.series()
    series.team()
    chair = new_page()
    sign_in(chair, url)

    def press_an_added_button():
        chair.evaluate(ADD_AN_ACTION)
        press(chair, "Something else")

    assert_kept(chair, f"{url}{campaign.path}/control", lambda: press(chair, "Pause submissions"))
    press(chair, "Resume submissions")
    of_campaign = [f"{campaign.path}/settings", f"{campaign.path}/review", f"/submissions/{submission['id']}"]
    if game == "words":
        of_campaign.append(f"{campaign.path}/analysis")
    of_site = [f"/new-campaign?game={game}", "/new-series", f"{series.path}/control", "/organizers", "/account"]
    for path in of_campaign + of_site:
        assert_kept(chair, url + path, press_an_added_button)

    lab = new_page()
    assert_kept(lab, url + campaign.path, lab.reload)
    sign_in(lab, url, team)
    assert_kept(lab, f"{url}{campaign.path}/team", lambda: press(lab, "Pin"))


def test_a_second_fact_sheet_stays_unsent_and_says_so(local, url, new_page):
    campaign, team, _ = entered(local, "words")
    lab = new_page()
    sign_in(lab, url, team)
    lab.goto(f"{url}{campaign.path}/team")
    one, two = (lab.locator("details", has=lab.locator("summary", has_text=name)) for name in ("one", "two"))
    for sheet, size in ((two, "half typed"), (one, "124M")):
        sheet.locator("summary").click()
        sheet.get_by_label("Size").fill(size)
    lab.get_by_label("Secret").fill("never written down")
    lab.locator("[name=file]").set_input_files(text_file("bets.jsonl", "{}"))
    with lab.expect_navigation():
        one.get_by_role("button", name="Save the fact sheet").click()

    assert [each["facts"]["size"] for each in team.get(f"{campaign.path}/systems").json()] == ["124M", ""]
    expect(two.get_by_label("Size")).to_be_visible()
    expect(two.get_by_label("Size")).to_have_value("half typed")
    expect(two).to_contain_text("has not been sent yet")
    expect(one).not_to_contain_text("has not been sent yet")
    expect(lab.locator("main")).to_contain_text("Choose bets.jsonl again")
    assert "never written down" not in lab.evaluate("JSON.stringify(sessionStorage)")
    with lab.expect_navigation():
        two.get_by_role("button", name="Discard it").click()
    expect(two.get_by_label("Size")).to_have_value("")
    press(lab, "Sign out")
    assert "bets.jsonl" not in lab.evaluate("JSON.stringify(sessionStorage)")


def test_an_old_page_undoes_no_change_of_a_teammate(local, url, new_page):
    campaign, team, _ = entered(local, "words")
    team.describe("one", answers={"Track": "small"})
    questions = []
    lab = new_page(answer=lambda dialog: (questions.append(dialog.message), dialog.dismiss()))
    sign_in(lab, url, team)

    def save_after(teammates_change, size):
        lab.goto(f"{url}{campaign.path}/team")
        lab.locator("summary", has_text="one").click()
        lab.get_by_label("Size").first.fill(size)
        team.describe("one", **teammates_change)
        lab.get_by_role("button", name="Save the fact sheet").first.click()

    def facts():
        return team.get(f"{campaign.path}/systems").json()[0]["facts"]

    save_after({"answers": {"Track": "open"}}, "124M")
    expect(lab.locator("main")).to_contain_text("Fact sheet saved")
    assert (facts()["size"], facts()["answers"], questions) == ("124M", {"Track": "open"}, [])

    save_after({"size": "125M"}, "1B")
    expect(lab.get_by_role("alert")).to_contain_text("Nothing was saved")
    assert facts()["size"] == "125M"
    assert "“Size”" in questions[0] and "125M" in questions[0]
    expect(lab.get_by_label("Size").first).to_have_value("1B")


def test_a_half_typed_fact_sheet_follows_its_system_to_a_new_name(local, url, new_page):
    campaign, team, submission = entered(local, "words")
    lab = new_page()
    sign_in(lab, url, team)
    lab.goto(f"{url}{campaign.path}/team")
    lab.locator("summary", has_text="two").click()
    lab.get_by_label("Size").last.fill("124M")
    local.organizer.patch(f"/submissions/{submission['id']}/system", json={"name": "zwei"})
    lab.reload()
    expect(lab.get_by_label("Size").last).to_have_value("124M")
    local.organizer.patch(f"/submissions/{submission['id']}/system", json={"name": "zwo"})
    with lab.expect_navigation():
        lab.get_by_role("button", name="Save the fact sheet").last.click()
    assert team.show(submission)["facts"]["size"] == "124M"


@pytest.mark.parametrize("reloads", [False, True])
def test_a_time_is_not_saved_in_another_zone_than_it_was_typed_in(local, url, new_page, reloads):
    campaign = local.campaign()
    chair = new_page()
    sign_in(chair, url)
    chair.goto(f"{url}{campaign.path}/settings")
    chair.locator("[name=closes_at]").fill("2051-02-03")
    campaign.change(timezone="Asia/Tokyo")
    if reloads:
        chair.reload()
    chair.get_by_role("button", name="Save settings").click()
    expect(chair.get_by_role("alert")).to_contain_text("“Time zone” to Asia/Tokyo")
    assert local.organizer.get(campaign.path).json()["settings"]["closes_at"] is None
    press(chair, "Save settings")
    expect(chair.locator("main")).to_contain_text("The deadline is 2051-02-03 23:59 Asia/Tokyo")


def test_an_old_page_undoes_no_correction_of_an_announcement(local, url, new_page):
    campaign = local.campaign()
    route = f"{campaign.path}/announcements"
    posted = local.organizer.post(route, json={"title": "Dedline", "text": "In May."}).json()
    chair = new_page()
    sign_in(chair, url)
    chair.goto(f"{url}{campaign.path}/control")
    chair.get_by_text("Correct it").click()
    chair.get_by_label("Corrected headline").fill("Deadline")
    local.organizer.put(f"{route}/{posted['id']}", json={"title": "Dedline", "text": "In June."})
    press(chair, "Save the announcement")
    assert [(each["title"], each["text"]) for each in local.organizer.get(route).json()] == [("Deadline", "In June.")]


@pytest.mark.parametrize("tab", ["the same", "another"])
def test_text_outlives_the_end_of_a_sign_in(local, url, new_page, tab):
    # To a visitor, a draft's routes say that it does not exist.
    campaign = local.campaign(state="draft")
    chair = new_page()
    sign_in(chair, url)
    chair.goto(f"{url}{campaign.path}/control")
    chair.get_by_label("Headline").fill("Long in the making")
    chair.context.clear_cookies()
    chair.get_by_role("button", name="Post", exact=True).click()
    alert = chair.get_by_role("alert")
    expect(alert).to_have_text("Your sign-in has ended. Nothing was sent, and what you typed is kept. Sign in again")
    if tab == "another":
        sign_in(chair.context.new_page(), url)
    else:
        alert.get_by_role("link").click()
        chair.wait_for_url("**/sign-in?*")
        sign_in(chair, url)
    press(chair, "Post")
    [posted] = local.organizer.get(f"{campaign.path}/announcements").json()
    assert posted["title"] == "Long in the making"
    expect(chair.get_by_label("Headline", exact=True)).to_have_value("")


def test_a_page_of_one_team_sends_nothing_for_another(local, url, new_page):
    campaign = local.campaign()
    ours, theirs = campaign.team("ours"), campaign.team("theirs")
    lab = new_page()
    sign_in(lab, url, ours)
    lab.goto(f"{url}{campaign.path}/team")
    lab.get_by_label("Contact").fill("ours@example.org")
    other_tab = lab.context.new_page()
    sign_in(other_tab, url, theirs)
    lab.get_by_role("button", name="Save the contact").click()
    expect(lab.get_by_role("alert")).to_contain_text(
        "for team ours, but this browser has since signed in as team theirs"
    )
    assert [each["contact"] for each in local.organizer.get(f"{campaign.path}/teams").json()] == ["", ""]
    lab.reload()
    expect(lab.get_by_label("Contact")).to_have_value("")


def test_another_action_cuts_off_no_upload(local, url, new_page):
    campaign = local.campaign()
    team = campaign.team()
    lab = new_page()
    sign_in(lab, url, team)
    lab.goto(f"{url}{campaign.path}/team")
    held = []
    lab.route("**/submissions?*", lambda route: held.append(route))
    lab.get_by_label("System name").first.fill("slow")
    lab.get_by_text("More options").click()
    lab.get_by_label("Predicted perplexity").fill("123")
    lab.locator("[name=file]").set_input_files(text_file("bets.jsonl", campaign.bets().decode()))
    lab.get_by_role("button", name="Upload").click()
    expect(lab.get_by_role("progressbar", name="Upload")).to_be_visible()
    lab.get_by_label("Contact").fill("lab@example.org")
    lab.get_by_role("button", name="Save the contact").click()
    expect(lab.get_by_text("Contact saved.")).to_be_visible()
    lab.get_by_role("button", name="Replace the team's token").click()
    expect(lab.locator("#token")).to_contain_text("wb_")
    held[0].continue_()
    expect(lab.get_by_text("The file has arrived")).to_be_attached()
    expect(lab.locator("#token")).to_be_visible()
    press(lab, "Done")
    expect(lab.locator("#results")).to_contain_text("slow")
    expect(lab.get_by_label("System name").first).to_have_value("slow")
    expect(lab.get_by_label("Predicted perplexity")).to_have_value("")


def test_terms_are_never_accepted_by_a_draft(local, url, new_page):
    campaign = local.campaign(terms="Mild.")
    lab = new_page()
    lab.goto(url + campaign.path)
    lab.get_by_label("Team name").fill("lab")
    lab.get_by_label("We accept").check()
    campaign.change(terms="Harsh.")
    lab.reload()
    expect(lab.get_by_label("Team name")).to_have_value("lab")
    expect(lab.get_by_label("We accept")).not_to_be_checked()
    lab.get_by_label("We accept").check()
    lab.goto(url)
    campaign.change(terms="Harsher.")
    lab.go_back()
    expect(lab.locator("#terms")).to_contain_text("Harsher.")
    expect(lab.get_by_label("We accept")).not_to_be_checked()
