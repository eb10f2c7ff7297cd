"""No team can have the server send letters without end, and none that matters is crowded out."""

from collections import Counter

import pytest

from wordbet.server.app.sweeper import clean_up

LAB = "lab@example.org"


@pytest.fixture
def mailing(new_server, mailbox):
    return new_server("one-machine", smtp_url=mailbox.url)


def subjects(letters):
    return Counter(each["Subject"].removeprefix("[trial] ") for each in letters)


def move(team, contact):
    team.put(f"{team.campaign.path}/team/contact", json={"contact": contact})


def test_twenty_pauses_are_told_three_times(mailing, mailbox, new_service):
    service = new_service()
    campaign = mailing.campaign(windows=2, max_rank=20, private_share=0.5)
    team = campaign.team()
    submission = team.live(service)
    service.break_after(0)
    for turn in range(20):
        move(team, " ".join(f"{name}{turn}@example.org" for name in "abcde"))
        team.start_final_run()
        mailing.work()
    letters = mailbox.take()
    assert subjects(letters) == {"The final run of service has paused": 15}
    assert letters[0].recipients == ["a0@example.org"]
    assert ["this is the last" in each.get_content() for each in letters] == [False] * 10 + [True] * 5

    move(team, LAB)
    team.start_final_run()
    mailing.organizer.post(f"/submissions/{submission['id']}/cancel")
    mailing.work()
    service.mend()
    team.start_final_run()
    mailing.work()
    assert subjects(mailbox.take()) == {
        "The final run of service has paused": 1,
        "The final run of service has ended": 1,
    }


def test_scores_failures_and_links_each_have_their_own_allowance(new_server, setup, mailbox, clock):
    mailing = new_server(setup, smtp_url=mailbox.url)
    campaign = mailing.campaign()
    team = campaign.team()
    other = campaign.team("other", contact=LAB)
    bets = campaign.oracle(0.5)
    for turn in range(12):
        address = f"lab{turn}@example.org"
        move(team, address)
        team.submit(b"nonsense")
        mailing.visitor.post("/lost-token", json={"email": address})
        last = team.scored(bets)
        clock.advance(minutes=16)
        clean_up(mailing.site)
    assert subjects(mailbox.take()) == {"system is scored": 10, "system has failed": 5, "A new token for lab": 5}

    campaign.rule("disqualify", last)
    mailing.organizer.post(f"{campaign.path}/announcements", json={"title": "News"})
    other.scored(bets, "theirs")
    assert subjects(mailbox.take()) == {"system is disqualified": 1, "News": 2, "theirs is scored": 1}
    clock.advance(hours=24)
    team.scored(bets)
    assert subjects(mailbox.take()) == {"system is scored": 1}


def test_organizers_are_told_of_a_hundred_requests_a_day(mailing, mailbox, clock):
    campaign = mailing.campaign(contact="chair@example.org")
    for number in range(101):
        campaign.join(f"lab {number}")
        clock.advance(minutes=1)
    mailing.work()
    letters = mailbox.take()
    assert len(letters) == 100 and "this is the last" in letters[-1].get_content()
