import os
import subprocess
import sys

import pytest

from wordbet.server.app.web_server import listening_on

# They would end the run's own access. No worker runs here, so no generated URL is ever called.
LEFT_OUT = "rotate_own_token|rotate_own_team_token|revoke_token|close_campaign|release_campaign"
HOOKS = """
import schemathesis
schemathesis.serializer.alias("application/offset+octet-stream", "application/octet-stream")
"""
EXAMPLES = os.environ.get("WORDBET_TEST_EXAMPLES", "10")


@pytest.mark.parametrize(("role", "setup"), [("organizer", "one-machine"), ("team", "cluster")])
@pytest.mark.long
def test_no_generated_request_gets_a_5xx(new_server, role, setup, tmp_path):
    pytest.importorskip("schemathesis")
    server = new_server(setup)
    questions = [{"name": "Track", "choices": ["open"]}]
    campaign = server.series("trial").round(
        "trial", own_vocabularies=True, total_quota=None, practice=5, questions=questions
    )
    team = campaign.team()
    submission = team.scored(predicted_perplexity=20)["id"]
    fixed = {"path.slug": "trial", "path.submission_id": submission, "path.other_id": submission}
    parameters = "".join(
        f'"{name}" = "{value}"\n' for name, value in (fixed | {"header.tus-resumable": "1.0.0"}).items()
    )
    (tmp_path / "hooks.py").write_text(HOOKS)
    (tmp_path / "schemathesis.toml").write_text(f'hooks = "hooks"\n[parameters]\n{parameters}')
    options = [
        f"--header=Authorization: Bearer {server.token if role == 'organizer' else team.token}",
        "--checks=not_a_server_error,response_schema_conformance",
        f"--exclude-operation-id-regex={LEFT_OUT}",
        "--phases=fuzzing",
        f"--max-examples={EXAMPLES}",
        "--seed=1",
    ]
    with listening_on(server.app, "127.0.0.1", 0) as listener:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{listener.url}/openapi.json", *options]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0 and " passed" in result.stdout, result.stdout + result.stderr
