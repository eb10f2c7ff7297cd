import pytest

from tests.server.factories import model
from tests.support import corpus_of, perplexity


def test_a_prediction_is_compared_with_pp_sh_without_the_ends_of_sentences(new_server):
    campaign = new_server("one-machine").campaign(items=300)
    team, text = campaign.team(), corpus_of(campaign.organizer.get(f"{campaign.path}/sentences").text)
    with_ends, words_only = (perplexity(model(), text, words_only=only).perplexity for only in (False, True))
    for factor, verdict in [(1, "as predicted"), (2, "suggests a leak"), (0.5, "suggests a change of domain")]:
        submission = team.scored(predicted_perplexity=factor * with_ends)
        gap = team.get(f"/submissions/{submission['id']}/prediction").json()
        assert (gap["verdict"], gap["pp_sh"]) == (verdict, submission["scores"]["all"]["pp_sh"])
        assert verdict in team.page(f"/submissions/{submission['id']}")
        assert (gap["expected_pp_sh"] == pytest.approx(words_only, rel=0.03)) == (factor == 1)


def test_without_a_prediction_or_bets_there_is_no_gap(new_server):
    campaign = new_server("one-machine").campaign()
    team = campaign.team()
    for submission in (team.scored(), team.scored(campaign.bets(rank_only=True), predicted_perplexity=20)):
        team.get(f"/submissions/{submission['id']}/prediction", 404)
        assert "predicted perplexity" not in team.page(f"/submissions/{submission['id']}")
