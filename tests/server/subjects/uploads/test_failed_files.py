from tests.server.factories import Caller
from wordbet.server.app.sweeper import clean_up
from wordbet.server.operations import archives


def test_the_files_of_failed_and_cancelled_uploads_go_after_a_week(server, clock):
    campaign = server.campaign()
    team = campaign.team()
    cancelled, revived = team.submit(name="cancelled"), team.submit(name="revived")
    for submission in (cancelled, revived):
        team.post(f"/submissions/{submission['id']}/cancel")
    failed = team.finished(team.submit(b"nonsense"))
    clock.advance(days=6)
    clean_up(server.site)
    assert team.get(f"/submissions/{failed['id']}/file").content == b"nonsense"
    campaign.rescore(revived)
    server.work()
    stored = len(server.site.files.keys("campaigns"))
    clock.advance(days=2)
    clean_up(server.site)
    assert len(server.site.files.keys("campaigns")) == stored - 2
    assert team.get(f"/submissions/{revived['id']}/file").content == campaign.bets()
    for submission in (failed, cancelled):
        team.get(f"/submissions/{submission['id']}/file", 404)
        assert "no longer kept" in campaign.rescore(submission, 409)["detail"]


def test_a_backup_is_whole_though_a_file_goes_meanwhile(server, new_server, clock, monkeypatch, tmp_path):
    team = server.campaign().team()
    failed = team.finished(team.submit(b"nonsense"))
    clock.advance(days=8)

    def clean_up_before_copying(stage, keys):
        clean_up(server.site)
        return keys

    with monkeypatch.context() as patch:
        patch.setattr(archives, "track", clean_up_before_copying)
        archives.write_archive(server.site, tmp_path / "backup.zip")
    restored = new_server("one-machine")
    archives.read_archive(restored.site, tmp_path / "backup.zip", kind="backup")
    moved = Caller(restored.http, team.token)
    assert moved.get(f"/submissions/{failed['id']}").json()["status"] == "failed"
    moved.get(f"/submissions/{failed['id']}/file", 404)
