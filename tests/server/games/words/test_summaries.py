from wordbet.server.games.words import summaries


def test_a_corrected_summary_replaces_the_cached_one_and_keeps_its_signature(local, monkeypatch):
    team = local.campaign().team()
    submission = team.scored()
    before = team.show(submission)["scores"]
    monkeypatch.setattr(summaries, "list_warnings", lambda *_: ["Corrected."])
    assert team.show(submission)["scores"] == before

    monkeypatch.setattr(summaries, "SUMMARY_VERSION", summaries.SUMMARY_VERSION + 1)
    assert team.show(submission)["scores"] == before | {"warnings": ["Corrected."]}
