"""Caddy and SeaweedFS, for a run of the cluster's tests that names their programs. docs/development.md says how."""

import json
import os
from pathlib import Path

import pytest

from tests.server.services import Service, eventually, free_port

CADDY = os.environ.get("WORDBET_TEST_CADDY")
SEAWEEDFS = os.environ.get("WORDBET_TEST_SEAWEEDFS")


def start_caddy(port, web_port, folder):
    """Run the Compose file's own command, with ports of this machine in the place of its addresses."""
    compose = pytest.importorskip("yaml").safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())
    here = {
        "caddy": CADDY,
        "${PROXY_SITE:?run make cluster}": f"http://127.0.0.1:{port}",
        "web:8000": f"127.0.0.1:{web_port}",
    }
    command = compose["services"]["proxy"]["command"]
    assert here.keys() <= set(command)
    return Service([here.get(word, word) for word in command], port, env={"HOME": str(folder)})


def start_seaweedfs(folder):
    boto3 = pytest.importorskip("boto3")
    key = {"accessKey": "test", "secretKey": "test"}
    (folder / "s3.json").write_text(
        json.dumps({"identities": [{"name": "test", "credentials": [key], "actions": ["Admin"]}]})
    )
    ports = {
        f"{part}.port{kind}": free_port() for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")
    }
    options = ports | {"ip": "127.0.0.1", "dir": folder, "s3": "true", "s3.config": folder / "s3.json"}
    options |= {"s3.port.iceberg": 0, "master.telemetry": "false", "master.volumeSizeLimitMB": 1024, "volume.max": 20}
    command = [SEAWEEDFS, "server", *(f"-{name}={value}" for name, value in options.items())]
    service = Service(command, ports["s3.port"], folder / "log").ready()
    endpoint = f"http://127.0.0.1:{service.port}"
    client = boto3.client(
        "s3", "us-east-1", endpoint_url=endpoint, aws_access_key_id="test", aws_secret_access_key="test"
    )
    client.create_bucket(Bucket="wordbet")
    eventually(lambda: client.put_object(Bucket="wordbet", Key="ready"))
    return service
