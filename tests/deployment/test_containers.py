"""A new container finds the kernels that earlier ones compiled. Folders and processes stand in for Docker."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wordbet

yaml = pytest.importorskip("yaml")
ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
CACHE = re.search(r"NUMBA_CACHE_DIR=(\S+)", DOCKERFILE)[1]
KERNEL = "from wordbet.base.compiled import kernel\n\n@kernel\ndef double(number):\n    return 2 * number\n"
REPORT = "from wordbet.game.double import double; print(double({}), sum(double.stats.cache_hits.values()))"


def test_every_wordbet_service_has_its_kernels_in_one_named_volume():
    services = [service for service in COMPOSE["services"].values() if "build" in service]
    assert len(services) == 3
    assert all(f"kernels:{CACHE}" in service.get("volumes", []) for service in services)
    assert "kernels" in COMPOSE["volumes"]


def test_the_image_gives_the_kernels_folder_to_its_user():
    # Docker would make a missing one for root, and Numba would silently write elsewhere.
    assert CACHE in re.search(r"install -d -o wordbet (.*)", DOCKERFILE)[1].split()


def build_image(folder):
    """Install a package afresh, so that its files have new times."""
    shutil.rmtree(folder, ignore_errors=True)
    base = Path(wordbet.__file__).with_name("base")
    leave_out = shutil.ignore_patterns("__pycache__")
    shutil.copytree(base, folder / "wordbet/base", ignore=leave_out, copy_function=shutil.copyfile)
    (folder / "wordbet/__init__.py").touch()
    (folder / "wordbet/game").mkdir()
    (folder / "wordbet/game/double.py").write_text(KERNEL)


def run_side_by_side(image, volume, numbers):
    """Return each container's result and its hits in the cache."""
    environment = {"HOME": str(image), "NUMBA_CACHE_DIR": str(volume)}
    commands = [[sys.executable, "-c", REPORT.format(number)] for number in numbers]
    containers = [subprocess.Popen(each, cwd=image, env=environment, stdout=subprocess.PIPE) for each in commands]
    return [container.communicate()[0].decode().split() for container in containers]


def test_containers_share_the_volume_and_those_of_a_rebuilt_image_compile_nothing(tmp_path):
    image, volume = tmp_path / "image", tmp_path / "volume"
    build_image(image)
    assert [result for result, _ in run_side_by_side(image, volume, [4, 5])] == ["8", "10"]
    build_image(image)
    assert run_side_by_side(image, volume, [4, 5]) == [["8", "1"], ["10", "1"]]
