"""What can be checked of the cluster's files without a Docker engine."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.server.services import Service, eventually
from wordbet.server.foundation.settings import Settings

yaml = pytest.importorskip("yaml")
ROOT = Path(__file__).parents[2]
COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")


def test_the_compose_file_fits_its_schema():
    pytest.importorskip("check_jsonschema")
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_nothing_is_root_or_unwatched_or_has_a_default_secret():
    assert re.findall(r"^USER (\w+)", DOCKERFILE, re.M) == ["wordbet"] and "\nHEALTHCHECK " in DOCKERFILE
    assert all("healthcheck" in service or "build" in service for service in SERVICES.values())
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["proxy"]
    environments = [pair for service in SERVICES.values() for pair in service.get("environment", {}).items()]
    secrets = [value for name, value in environments if re.search("PASSWORD|SECRET|AUTH|(DATABASE|BROKER)_URL", name)]
    assert secrets and all(":?run make cluster}" in value for value in secrets)
    ours = {name.removeprefix("WORDBET_").lower() for name, _ in environments if name.startswith("WORDBET_")}
    assert ours <= set(Settings.model_fields)


def test_the_image_copies_only_what_is_there():
    sources = [name for line in re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.M) for name in line.split()]
    assert sources and all((ROOT / name).exists() for name in sources)


def test_the_workers_commands_and_health_checks_run_natively(new_live_server):
    live = new_live_server("cluster")
    for worker in live.workers:
        worker.kill()
    workers = [service for name, service in SERVICES.items() if name.endswith("-worker")]
    live.workers = [
        Service([sys.executable, "-m", *each["command"]], log=live.log, env=live.environment) for each in workers
    ]
    campaign = live.campaign()
    assert campaign.team().scored(campaign.oracle(0.25))["scores"]["all"]["pp_sh"] == pytest.approx(4)
    check = [sys.executable, "-m", *workers[0]["healthcheck"]["test"][1:]]
    eventually(lambda: subprocess.run(check, env=live.environment).returncode == 0)
    probe = json.loads(re.search(r"^HEALTHCHECK .* CMD (.*)", DOCKERFILE, re.M)[1])[-1]
    assert subprocess.run([sys.executable, "-c", probe.replace("http://127.0.0.1:8000", live.url)]).returncode == 0


def write_env(folder, **settings):
    clean = {name: value for name, value in os.environ.items() if not name.startswith("WORDBET_")}
    command = [sys.executable, ROOT / "deploy/write_env.py"]
    result = subprocess.run(command, cwd=folder, env=clean | settings, capture_output=True, text=True)
    lines = (folder / ".env").read_text().splitlines() if result.returncode == 0 else []
    return dict(line.split("=", 1) for line in lines) or result.stderr


def test_make_cluster_keeps_its_secrets_and_its_public_url(tmp_path):
    (tmp_path / ".env").write_text("POSTGRES_PASSWORD=old\n")
    first = write_env(tmp_path, WORDBET_PUBLIC_URL="https://wordbet.example.org:443/")
    assert (first["POSTGRES_PASSWORD"], first["PROXY_SITE"]) == ("old", "'https://wordbet.example.org'")
    assert write_env(tmp_path) == first and (tmp_path / ".env").stat().st_mode & 0o077 == 0
    assert "port 443" in write_env(tmp_path, WORDBET_PUBLIC_URL="https://wordbet.example.org:8443")
    assert "no path" in write_env(tmp_path, WORDBET_PUBLIC_URL="https://example.org/wordbet")
    assert write_env(tmp_path) == first
    assert set(re.findall(r"\$\{(\w+):\?", COMPOSE.read_text())) <= first.keys()
