"""Mail goes to the whole address that was written, or its writer is warned."""

import pytest

from wordbet.server.foundation.email_addresses import addresses_in, contact_warnings
from wordbet.server.foundation.settings import Settings

# As written, and as sent. The Punycode is that of RFC 3492, for the letters that IDNA 2008 keeps.
WHOLE = {
    "r&d@corp.example": "r&d@corp.example",
    "a/b@c.example": "a/b@c.example",
    "a@straße.example": "a@xn--strae-oqa.example",
    "a@βόλος.example": "a@xn--nxasmm1c.example",
    "!#$%*^`{|}~?x@lab.test": "!#$%*^`{|}~?x@lab.test",
    '"a b,c@d"@lab.example': '"a b,c@d"@lab.example',
    "'t-hart@lab.local": "'t-hart@lab.local",
    "wordbet@localhost": "wordbet@localhost",
}


@pytest.mark.parametrize(
    ("contact", "addresses"),
    [
        ("Ada <ada@x.example>, ADA@x.example; o'neil+x@y.example.", ["ada@x.example", "o'neil+x@y.example"]),
        ('"Lovelace, Ada" <r&d@x.example> (or [us](mailto:b@y.example?subject=Hi))', ["r&d@x.example", "b@y.example"]),
        ("mailto:ada@université.example", ["ada@xn--universit-j4a.example"]),
        ("a@x.example/b@y.example|c@z.example", ["a@x.example", "b@y.example", "c@z.example"]),
        ("'a@x.example', **b@y.example** or `c@z.example`!", ["a@x.example", "b@y.example", "c@z.example"]),
        ("邮箱：a@x.example，b@y.example。", ["a@x.example", "b@y.example"]),
        ("Dr. ada@x.example & b@y.example", ["ada@x.example", "b@y.example"]),
        ("ada - ada@x.example. b@y.example", ["ada@x.example", "b@y.example"]),
        ("a@x.example ada. lovelace@y.example", ["a@x.example"]),
        ("Write to us. ada@x.example", ["ada@x.example"]),
        ("a@[192.0.2.1]", ["a@[192.0.2.1]"]),
        ("@ada on the chat, or room 12", []),
        ("https://social.example/@ada, medium.example/@ada, @ada@social.example", []),
        ("zoë@x.example zoëy@x.example o’neil@x.example a\\b@x.example a..b@x.example a@b@x.example", []),
        ("a@x_y.example a@x..example a@-x.example =?utf-8?q?spy?=@x.example", []),
        (" ".join(f"a{n}@b.example" for n in range(9)), [f"a{n}@b.example" for n in range(5)]),
    ],
)
def test_the_addresses_in_a_contact(contact, addresses):
    assert addresses_in(contact) == addresses


@pytest.mark.parametrize(
    "doubtful",
    [
        "{ada,bob}@uni.example",
        "{ada, bob}@uni.example",
        "{ada|bob}@uni.example",
        "{ada@uni.example",
        "[ada, bob]@uni.example",
        "ada(x)lovelace@x.example",
        "ada,lovelace@x.example",
        "r&amp;d@corp.example",
        "ada. lovelace@uni.example",
        "ada . lovelace@uni.example",
        "r & d@corp.example",
        "ada+ lab@uni.example",
        "mary-ann. smith@uni.example",
        "ada.b. lovelace@uni.example",
        "ada_ lovelace@uni.example",
        "ada- lovelace@uni.example",
        "ada.\N{NO-BREAK SPACE}lovelace@uni.example",
        "Email: ada. lovelace@uni.example",
        "Ada (ada. lovelace@uni.example)",
        "Ada [ada. lovelace@uni.example]",
        '"ada. lovelace@uni.example"',
        "邮箱：ada. lovelace@uni.example",
        "o'neil. smith@uni.example",
        "josé. garcia@uni.example",
        "ada+x. lab@uni.example",
        "ada. b. lovelace@uni.example",
        "Ada <Ada. Lovelace@uni.example>",
        "Ada <ada lovelace@uni.example>",
        'a."b"@x.example',
        'a."b c"@x.example',
        'o"neil@x.example',
        "ada@example,org",
        "ADA@EXAMPLE,ORG",
        "ada@uni. example",
        "ada@uni. Example",
        "ada@uni example",
        "ada@cs.uni,example",
        "ada@cs.uni. example",
        "ada@cs.uni .example",
    ],
)
def test_what_may_be_a_part_of_an_address_gets_no_mail_and_a_warning(doubtful):
    assert addresses_in(doubtful) == [] and contact_warnings(doubtful)
    for contact in (f"lab@y.example, {doubtful}", f"{doubtful}; lab@y.example"):
        assert addresses_in(contact) == ["lab@y.example"]
        [warning] = contact_warnings(contact)
        assert warning.startswith("No mail can be sent to")


@pytest.mark.parametrize(
    "contact",
    [
        "a@x.example,b@y.example",
        "a@x.example;b@y.example",
        "Ada <a@x.example>,Bob <b@y.example>",
        "a@x.example,bob <b@y.example>",
        "a@x.example;Bob Smith <b@y.example>",
        "mailto:a@x.example,mailto:b@y.example",
        "Ada, a@x.example, or Bob(b@y.example)",
        '"a@x.example","b@y.example"',
        "Ask a@x.example. Or else b@y.example. Thanks!",
        "Write to a@x.example . or to b@y.example . thanks",
        "Tel: 555-1234. a@x.example, b@y.example",
        "Contacts: 1. a@x.example 2. b@y.example",
        "Ada < a@x.example >, Bob <mailto: b@y.example>",
        "prof. <a@x.example> cc. <b@y.example>",
    ],
)
def test_an_ordinary_list_draws_no_warning(contact):
    assert addresses_in(contact) == ["a@x.example", "b@y.example"]
    assert contact_warnings(contact) == []


def test_the_warning_shows_what_was_taken_for_the_only_address():
    assert "No mail can be sent to prof. ada@uni.example, in the contact." in contact_warnings("prof. ada@uni.example")


def test_a_domain_with_no_dot_gets_mail_and_a_warning(new_server, mailbox):
    server = new_server("one-machine", smtp_url=mailbox.url, mail_from="task@mailhost")
    campaign = server.campaign()
    server.appointed(campaign.path, "chair", email="chair@mailhost")
    campaign.join()
    server.work()
    [letter] = mailbox.take()
    assert letter.recipients == ["chair@mailhost"] and "task@mailhost" in letter["From"]
    assert "chair@mailhost has no dot" in server.organizer.page(f"{campaign.path}/control")
    assert contact_warnings("root@LocalHost or a@[IPv6:2001:db8::1]") == []


def test_teams_organizers_and_a_campaigns_contact_are_written_to_in_whole(new_server, mailbox):
    server = new_server("one-machine", smtp_url=mailbox.url)
    campaign = server.campaign(contact="Ask q&a@straße.example.")
    server.work()
    for number, written in enumerate(WHOLE):
        campaign.team(f"lab {number}", contact=f"Lab <{written}>")
        server.visitor.post("/lost-token", json={"email": written})
    server.appointed(campaign.path, "chair", email="p/c@straße.example")
    campaign.join()
    server.work()
    letters = mailbox.take()
    expected = [*WHOLE.values(), "p/c@xn--strae-oqa.example", "q&a@xn--strae-oqa.example"]
    assert sorted(address for each in letters for address in each.recipients) == sorted(expected)
    assert sorted(each["To"] for each in letters) == sorted(expected)
    assert letters[-1]["Reply-To"] == "q&a@xn--strae-oqa.example"


@pytest.mark.parametrize(
    ("settings", "sender"),
    [
        ({}, "wordbet@localhost"),
        ({"public_url": "http://127.0.0.1:8000"}, "wordbet@127.0.0.1"),
        ({"public_url": "http://[::1]:8000"}, "wordbet@localhost"),
        ({"mail_from": "R&D <r&d@mailhost>"}, "r&d@mailhost"),
        ({"mail_from": "task@mailhost (The task)"}, "task@mailhost"),
        ({"public_url": "http://intranet"}, "wordbet@intranet"),
    ],
)
def test_the_sender(settings, sender):
    assert Settings(**settings).sender == sender


@pytest.mark.parametrize(
    ("contact", "warning"),
    [
        ("lab at example.org", "no e-mail address"),
        ("lab@example.org, zoë@example.org", "No mail can be sent to zoë@example.org"),
        (" ".join(f"a{n}@b.example" for n in range(6)), "Only the first 5"),
    ],
)
def test_a_contact_that_mail_cannot_reach_is_kept_with_a_warning(local, contact, warning):
    campaign = local.campaign()
    team = campaign.team(contact="lab@example.org, or @lab on the chat")
    assert team.get(f"{campaign.path}/team").json()["warnings"] == []
    replies = [
        local.visitor.post(f"{campaign.path}/join-requests", json={"name": "joins", "contact": contact}).json(),
        local.organizer.post(f"{campaign.path}/teams", json={"name": "added", "contact": contact}).json(),
        campaign.change_team(team, contact=contact),
        team.get(f"{campaign.path}/team").json(),
    ]
    for reply in replies:
        [given] = reply["warnings"]
        assert warning in given and reply["contact"] == contact
    assert warning in team.page(f"{campaign.path}/team")
    assert local.organizer.page(f"{campaign.path}/control").count(warning) == 3
    campaign.change(contact=contact)
    assert warning in local.organizer.page(campaign.path) and warning not in local.visitor.page(campaign.path)


@pytest.mark.parametrize("email", ["chair", "zoë@example.org", "a@x.example, b@x.example", "Ada <a@x.example>"])
def test_an_organizer_has_one_whole_address(local, email):
    body = {"name": "chair", "password": "a long password", "email": email}
    assert "not an e-mail address" in local.organizer.post("/organizers", 422, json=body).text


def test_an_organizers_stored_address_that_is_no_longer_taken_loads_with_a_warning(local):
    campaign = local.campaign()
    local.appointed(campaign.path, "chair")
    with local.site.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE organizers SET email = 'a..b@example.org'")
    assert [each["email"] for each in local.organizer.get("/organizers").json()] == ["a..b@example.org"]
    assert "no e-mail address that" in local.organizer.page(f"{campaign.path}/control")
