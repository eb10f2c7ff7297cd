import subprocess
import sys

import pytest

from wordbet.server.serving import listening_on

# They would end the run's own access. No worker runs here, so no generated URL is ever called.
LEFT_OUT = "rotate_own_token|rotate_own_team_token|revoke_token|close_campaign|release_campaign"


@pytest.mark.parametrize(("role", "setup"), [("organizer", "one-machine"), ("team", "cluster")])
def test_no_generated_request_gets_a_5xx(new_server, role, setup, tmp_path):
    pytest.importorskip("schemathesis")
    server = new_server(setup)
    campaign = server.campaign(own_vocabularies=True, total_quota=None)
    team = campaign.team()
    submission = team.scored()["id"]
    (tmp_path / "schemathesis.toml").write_text(
        f'[parameters]\n"path.slug" = "trial"\n"path.submission_id" = "{submission}"\n"path.other_id" = "{submission}"\n'
        '"header.tus-resumable" = "1.0.0"\n'
    )
    token = server.token if role == "organizer" else team.token
    with listening_on(server.app, "127.0.0.1", 0) as listener:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{listener.url}/openapi.json"]
        command += [
            "-H",
            f"Authorization: Bearer {token}",
            "--checks",
            "not_a_server_error,response_schema_conformance",
        ]
        command += [
            "--exclude-operation-id-regex",
            LEFT_OUT,
            "--phases",
            "fuzzing",
            "--max-examples",
            "10",
            "--seed",
            "1",
        ]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0 and " passed" in result.stdout, result.stdout + result.stderr
