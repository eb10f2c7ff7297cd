"""The server's own package as a wheel, so that a lab can install the very version that the campaign runs."""

import base64
import hashlib
import io
import zipfile
from collections.abc import Iterator
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# A wheel holds these inside the package; a checkout has them at its root.
_BUNDLED = ("migrations", "docs")
# Only what the project ships, whatever else has come to lie in its folders.
_SHIPPED = (".py", ".mako", ".html", ".css", ".js", ".svg", ".png", ".md", ".typed")
_WHEEL = "Wheel-Version: 1.0\nGenerator: wordbet\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def bundled_folder(name: str) -> Path:
    packaged = _PACKAGE / name
    return packaged if packaged.is_dir() else _PACKAGE.parents[1] / name


@cache
def wheel_name() -> str:
    return f"wordbet-{version('wordbet')}-py3-none-any.whl"


@cache
def own_wheel() -> bytes:
    metadata_folder = f"wordbet-{version('wordbet')}.dist-info"
    files = dict(_package_files()) | {f"{metadata_folder}/{name}": text.encode() for name, text in _metadata_files()}
    lines = [f"{name},sha256={_digest(content)},{len(content)}\n" for name, content in files.items()]
    files[f"{metadata_folder}/RECORD"] = "".join([*lines, f"{metadata_folder}/RECORD,,\n"]).encode()
    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return wheel.getvalue()


def _package_files() -> Iterator[tuple[str, bytes]]:
    roots = {"wordbet": _PACKAGE} | {f"wordbet/{name}": bundled_folder(name) for name in _BUNDLED}
    for prefix, root in roots.items():
        for path in sorted(root.rglob("*")):
            if path.suffix in _SHIPPED and path.is_file():
                yield f"{prefix}/{path.relative_to(root).as_posix()}", path.read_bytes()


def _metadata_files() -> Iterator[tuple[str, str]]:
    installed = distribution("wordbet")
    yield "WHEEL", _WHEEL
    for name in ("METADATA", "entry_points.txt", "licenses/LICENSE"):
        if text := installed.read_text(name):
            yield name, text


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
