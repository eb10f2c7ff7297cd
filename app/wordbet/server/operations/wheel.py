"""The server's own package as a wheel, so that a lab can install the very version that the campaign runs."""

import base64
import hashlib
import io
import os
import subprocess
import zipfile
from collections.abc import Iterator
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path, PurePosixPath

from wordbet.base.installation import FULL_EXTRA, full_requirement, light_requirement

_PACKAGE = Path(__file__).parents[2]
# Only what the project ships, whatever else has come to lie in its folders.
# tests/deployment/test_wheel.py fails if a built wheel has a file that these lack.
_SHIPPED = {
    "": (
        "**/*.py",
        "py.typed",
        "evaluation/templates/*",
        "lm/baselines/system_a/examples/*.txt",
        "server/games/*/templates/*.html",
        "server/pages/static/*.css",
        "server/pages/static/*.js",
        "server/pages/static/*.svg",
        "server/pages/templates/*.html",
    ),
    "docs": ("*.md", "images/*.png", "images/*.svg"),
    "migrations": ("*.py", "*.mako", "versions/*.py"),
}
_WHEEL = "Wheel-Version: 1.0\nGenerator: wordbet\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
# A build tag, which must begin with a digit. Unlike another name or a local version, it leaves both wheels one package.
_LIGHT_TAG = "0light"
_REQUIRES = "Requires-Dist: "
_PROVIDES_FULL = f"Provides-Extra: {FULL_EXTRA}"


def bundled_folder(name: str) -> Path:
    """Return `migrations` or `docs`. A wheel holds them inside the package; a checkout has them at its root."""
    packaged = _PACKAGE / name
    return packaged if packaged.is_dir() else _PACKAGE.parents[1] / name


@cache
def wheel_name(*, light: bool = False) -> str:
    build = f"-{_LIGHT_TAG}" if light else ""
    return f"wordbet-{version('wordbet')}{build}-py3-none-any.whl"


@cache
def own_wheel(*, light: bool = False) -> bytes:
    """Return the package as a wheel. The light one has the same files, and leaves the heavy packages to an extra."""
    metadata_folder = f"wordbet-{version('wordbet')}.dist-info"
    files = {name: path.read_bytes() for name, path in sorted(_package_files())}
    files |= {f"{metadata_folder}/{name}": text.encode() for name, text in _metadata_files(light=light)}
    lines = [f"{name},sha256={_digest(content)},{len(content)}\n" for name, content in files.items()]
    files[f"{metadata_folder}/RECORD"] = "".join([*lines, f"{metadata_folder}/RECORD,,\n"]).encode()
    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return wheel.getvalue()


def _package_files() -> Iterator[tuple[str, Path]]:
    """Yield each file of the package, after its name in a wheel."""
    # A stray file may well fit a pattern. Only a copy that has neither list must rely on the patterns alone.
    listed = _installed_files() or _tracked_files()
    for folder, patterns in _SHIPPED.items():
        root = bundled_folder(folder) if folder else _PACKAGE
        for path in _matching_files(root, patterns):
            if not listed or path in listed:
                name = PurePosixPath("wordbet", folder, path.relative_to(root).as_posix())
                yield str(name), path


def _matching_files(root: Path, patterns: tuple[str, ...]) -> Iterator[Path]:
    for pattern in patterns:
        for path in root.glob(pattern):
            is_hidden = any(part.startswith(".") for part in path.relative_to(root).parts)
            if path.is_file() and not is_hidden:
                yield path


def _installed_files() -> set[Path]:
    """Return what the installer recorded, or nothing if this package is not the one that it installed."""
    recorded = distribution("wordbet").files or []
    return _if_ours({Path(file.locate()) for file in recorded})


def _tracked_files() -> set[Path]:
    """Return what Git tracks, or nothing if this package is not in a clone that Git can read."""
    checkout = _PACKAGE.parents[1]
    try:
        listing = subprocess.run(["git", "ls-files", "-z"], cwd=checkout, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return set()
    return _if_ours({checkout / os.fsdecode(name) for name in listing.stdout.split(b"\0")})


def _if_ours(files: set[Path]) -> set[Path]:
    return files if _PACKAGE / "__init__.py" in files else set()


def _metadata_files(*, light: bool) -> Iterator[tuple[str, str]]:
    installed = distribution("wordbet")
    yield "WHEEL", f"{_WHEEL}Build: {_LIGHT_TAG}\n" if light else _WHEEL
    yield "METADATA", _metadata(installed.read_text("METADATA") or "", light=light)
    for name in ("entry_points.txt", "licenses/LICENSE"):
        if text := installed.read_text(name):
            yield name, text


def _metadata(installed: str, *, light: bool) -> str:
    """Restate the requirements. The server itself may have been installed from either wheel."""
    header, blank_line, readme = installed.partition("\n\n")
    lines = [_restated(line, light=light) for line in header.splitlines() if line != _PROVIDES_FULL]
    if light:
        lines.append(_PROVIDES_FULL)
    return "\n".join(lines) + blank_line + readme


def _restated(line: str, *, light: bool) -> str:
    if not line.startswith(_REQUIRES):
        return line
    requirement = full_requirement(line.removeprefix(_REQUIRES))
    return _REQUIRES + (light_requirement(requirement) if light else requirement)


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
