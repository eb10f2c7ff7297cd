"""Who is sent which letter, through a real mail server."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.server.connected_labs import Lab
from tests.server.factories import Caller, json_lines
from wordbet.server.subjects.teams import roster

LAB = "lab@example.org"


@pytest.fixture
def mailing(new_server, mailbox):
    return new_server("one-machine", smtp_url=mailbox.url, public_url="https://wordbet.example.org")


def link_in(message):
    return re.search(r"https://wordbet\.example\.org/new-token\?link=(\S+)", message.get_content())[1]


def test_each_event_is_told_once_to_whom_it_concerns(new_server, setup, mailbox):
    server = new_server(setup, smtp_url=mailbox.url, mail_from="Task <task@example.org>")
    corpus = "".join(f"secret{n}\n" for n in range(60))
    campaign = server.campaign(title="Novels", corpus=corpus)
    server.appointed(campaign.path, "chair", email="chair@example.org")
    server.appointed(server.campaign("another").path, "stranger", email="stranger@example.org")
    server.work()
    campaign.team("silent")
    campaign.join("waiting", contact="waiting@example.org")
    team = campaign.join("Łódź", contact=f"Ada <{LAB}>; second@example.org")
    campaign.change_team(team, approved=True)
    campaign.change_team(team, approved=True)
    scored = team.scored(
        json_lines({"id": item, "words": ["<unk>"], "bets": [0.5]} for item in campaign.answers), "good"
    )
    team.finished(team.submit(b'{"id": 1, "words": ["no such"]}', "bad"))
    server.organizer.post(f"{campaign.path}/announcements", json={"title": "New date", "text": "It is *later*."})
    campaign.rule("disqualify", scored, reason="It saw the text.")
    campaign.baseline()
    server.work()
    server.work()

    letters = mailbox.take()
    to_team = ["Your team Łódź is approved", "good is scored", "bad has failed", "New date", "good is disqualified"]
    expected = [(address, subject) for subject in to_team for address in (LAB, "second@example.org")]
    expected += [("chair@example.org", "waiting asks to join"), ("chair@example.org", "Łódź asks to join")]
    assert sorted((*each.recipients, each["Subject"]) for each in letters) == sorted(
        (address, f"[Novels] {subject}") for address, subject in expected
    )
    texts = "".join(each.get_content() for each in letters)
    for part in (
        "line 1",
        "It is *later*.",
        "It saw the text.",
        f"https://wordbet.example.org/submissions/{scored['id']}",
    ):
        assert part in texts
    assert not re.search(r"secret\d|wb_", texts)
    assert {each["From"].addresses[0].addr_spec for each in letters} == {"task@example.org"}
    assert len({each["Message-ID"] for each in letters}) == len(letters)


def test_teams_hear_of_the_opening_a_suspension_and_the_release(mailing, mailbox, clock):
    campaign = mailing.campaign(state="draft", opens_at=clock.after(hours=1), contact="Ask chair@example.org")
    team = campaign.team(contact=LAB)
    clock.advance(hours=2)
    for step in (
        mailing.work,
        lambda: campaign.change_team(team, approved=False),
        lambda: campaign.change_team(team, approved=True),
        lambda: (campaign.move("close"), campaign.move("release")),
    ):
        step()
        mailing.work()
    letters = mailbox.take()
    assert [each["Subject"].removeprefix("[trial] ") for each in letters] == [
        *("The campaign is open", "Your team lab is suspended", "Your team lab is approved", "The answers are released")
    ]
    assert {each["Reply-To"] for each in letters} == {"chair@example.org"}


def test_a_request_goes_to_the_contact_or_else_to_the_administrators(mailing, mailbox):
    mailing.organizer.post(
        "/organizers", json={"name": "root", "password": "a long password", "email": "root@example.org"}
    )
    series = mailing.series()
    series.round("first", contact="Write to chairs@example.org.").join("one")
    mailing.campaign().join("two")
    mailing.work()
    assert mailbox.take_subjects() == [
        ("chairs@example.org", "[The news] one asks to join"),
        ("root@example.org", "[trial] two asks to join"),
    ]


@pytest.mark.parametrize(
    "name", ["=?utf-8?q?x=0D=0ABcc:_spy@example.org?=", "北京大学" * 25, "a" * 100, 'x" <spy@example.org>, "y']
)
def test_a_name_stays_text_in_the_headers(mailing, mailbox, name):
    campaign = mailing.campaign(contact="chair@example.org")
    campaign.join(name)
    mailing.work()
    [letter] = mailbox.take()
    assert letter["Subject"] == f"[trial] {name} asks to join"
    assert letter.recipients == ["chair@example.org"] and letter["Bcc"] is None and not letter.defects
    assert f"Team: {name}" in letter.get_content()


def test_a_final_run_is_told_of_when_near_when_due_when_paused_and_when_ended(mailing, mailbox, clock):
    mailing.site.settings.job_silence_seconds = 0.01  # A worker then hardly waits for the lab.
    campaign = mailing.campaign(private_share=0.5, windows=2, max_rank=20, closes_at=clock.after(hours=48))
    campaign.team("uploads", contact="uploads@example.org").scored()
    lab = Lab(campaign.team(contact=LAB), campaign)
    lab.enter("my model")
    lab.answer()
    mailbox.take()

    def subjects_after(**span):
        clock.advance(**span)
        mailing.work()
        mailing.work()
        return [
            (address, subject.removeprefix("[trial] The final run of my model "))
            for address, subject in mailbox.take_subjects()
        ]

    assert subjects_after(hours=23) == []
    assert subjects_after(hours=2) == [(LAB, "is due soon")]
    assert subjects_after(hours=1) == []
    clock.advance(hours=22, minutes=1)
    mailing.work()
    [due] = mailbox.take()
    assert "wordbet connect MODEL --campaign trial --name 'my model' --final" in due.get_content()
    assert subjects_after(minutes=20) == [(LAB, "has paused")]
    lab.reconnect()
    mailing.organizer.post(f"{lab.path}/cancel")
    assert subjects_after(seconds=1) == [(LAB, "has paused")]
    lab.reconnect()
    lab.answer()
    assert subjects_after(seconds=1) == [(LAB, "has ended")]


@pytest.mark.parametrize("is_series", [False, True])
def test_a_link_replaces_a_lost_token_once(new_server, setup, mailbox, is_series):
    server = new_server(setup, smtp_url=mailbox.url)
    campaign = server.series().round("first") if is_series else server.campaign()
    team = campaign.team(contact="Lab@Example.org")
    server.visitor.post("/lost-token", 202, json={"email": LAB.upper()}, headers={"Host": "spy.example.org"})
    server.work()
    [letter] = mailbox.take()
    assert letter.recipients == ["Lab@example.org"]
    link = link_in(letter)

    Caller(server.http, link).get("/campaigns", 401)
    assert "A new token for lab" in server.visitor.page(f"/new-token?link={link}")
    team.get(f"{campaign.path}/items")
    renewed = server.visitor.post("/new-token", 201, json={"link": link}).json()
    team.get(f"{campaign.path}/items", 401)
    assert Caller(server.http, renewed["token"]).get(f"{campaign.path}/team").json()["name"] == renewed["team"] == "lab"
    server.visitor.post("/new-token", 403, json={"link": link})
    assert "already used" in server.visitor.page(f"/new-token?link={link}")


@pytest.mark.parametrize("end", ["time", "a new contact", "a new token"])
def test_a_link_ends(mailing, mailbox, clock, end):
    campaign = mailing.campaign()
    team = campaign.team(contact=LAB)
    mailing.visitor.post("/lost-token", json={"email": LAB})
    mailing.work()
    if end == "time":
        clock.advance(hours=2, minutes=1)
    elif end == "a new contact":
        team.put(f"{campaign.path}/team/contact", json={"contact": "new@example.org"})
    else:
        team.post(f"{campaign.path}/team/token")
    mailing.visitor.post("/new-token", 403, json={"link": link_in(*mailbox.take())})


def test_of_two_links_that_are_used_at_once_one_works(new_server, setup, mailbox, monkeypatch):
    server = new_server(setup, smtp_url=mailbox.url)
    server.campaign().team(contact=LAB)
    for _ in range(2):
        server.visitor.post("/lost-token", json={"email": LAB})
    server.work()
    both = threading.Barrier(2, timeout=30)
    find_owner = roster.owner_of_token
    monkeypatch.setattr(roster, "owner_of_token", lambda *arguments: (find_owner(*arguments), both.wait())[0])
    with ThreadPoolExecutor(2) as pool:
        replies = pool.map(
            lambda each: server.http.post("/api/v1/new-token", json={"link": link_in(each)}), mailbox.take()
        )
        assert sorted(reply.status_code for reply in replies) == [201, 403]


def test_each_ruling_is_told_with_its_own_reason(mailing, mailbox):
    campaign = mailing.campaign()
    team = campaign.team(contact=LAB)
    team.scored()
    team.scored()
    failed = team.finished(team.submit(b"nonsense"))
    mailbox.take()
    campaign.rule("disqualify", failed, whole_system=True, reason="Cheated: twice.")
    campaign.rule("restore", failed, whole_system=True, reason="Our mistake.")
    mailing.work()
    reasons = [(each["Subject"], each.get_content().splitlines()[0].partition(": ")[2]) for each in mailbox.take()]
    assert reasons == [
        ("[trial] system is disqualified", "Cheated: twice."),
        ("[trial] system is restored", "Our mistake."),
    ]


def test_requests_for_a_token_are_throttled_and_do_not_tell_whether_an_address_is_known(mailing, mailbox, clock):
    campaign = mailing.campaign()
    campaign.team(contact=LAB)
    campaign.join(contact="waiting@example.org")

    def replies(address, count):
        sent = (mailing.http.post("/api/v1/lost-token", json={"email": address}) for _ in range(count))
        return [(reply.status_code, reply.text, dict(reply.headers)) for reply in sent]

    known = replies(LAB, 4)
    assert [status for status, *_ in known] == [202, 202, 202, 429]
    assert replies("nobody@example.org", 4) == replies("waiting@example.org", 4) == known
    assert [replies(f"a{n}@example.org", 1)[0][0] for n in range(2)] == [202, 429]
    mailing.work()
    assert [address for address, _ in mailbox.take_subjects()] == [LAB] * 3
    assert "example.org" not in mailing.organizer.get("/audit").text
    clock.advance(minutes=16)
    assert replies(LAB, 1) == known[:1]


def test_without_a_mail_server_the_page_says_whom_to_ask_and_no_old_letter_goes_later(local, mailbox):
    campaign = local.campaign(title="Novels", contact="chair@example.org")
    local.campaign("hidden", unlisted=True, contact="hidden@example.org")
    local.campaign("draft", "draft", contact="draft@example.org")
    campaign.team(contact=LAB).scored()
    page = local.visitor.page("/sign-in")
    assert re.findall(r"\w+@example.org", page) == ["chair@example.org"] and "Send a link" not in page
    assert "hidden@example.org" in local.visitor.page("/sign-in?next=/campaigns/hidden/team")
    assert "draft@example.org" not in local.visitor.page("/sign-in?next=/campaigns/draft")
    assert "organizers" in local.visitor.post("/lost-token", 409, json={"email": LAB}).json()["detail"]
    local.site.settings.smtp_url = mailbox.url
    local.work()
    assert mailbox.take() == []
