"""What the light install has, and what to tell a user who needs more.

Both wheels are one distribution in one version. The light one only moves the heavy requirements into an extra.
"""

import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from wordbet.base.errors import WordbetError

if TYPE_CHECKING:
    from importlib.metadata import Distribution

# Their versions stand only in pyproject.toml.
_LIGHT_PACKAGES = {
    "backports-zstd",
    "certifi",
    "httpx",
    "jinja2",
    "markupsafe",
    "numpy",
    "orjson",
    "pydantic",
    "rich",
    "sentencepiece",
    "tokenizers",
    "truststore",
    "typer",
    "typing-extensions",
}
FULL_EXTRA = "full"
_IN_FULL_EXTRA = f"extra == '{FULL_EXTRA}'"


def light_requirement(requirement: str) -> str:
    """Return a requirement of the full wheel as the light wheel states it."""
    if not _is_heavy(requirement):
        return requirement
    package, _, condition = requirement.partition("; ")
    return f"{package}; ({condition}) and {_IN_FULL_EXTRA}" if condition else f"{package}; {_IN_FULL_EXTRA}"


def full_requirement(requirement: str) -> str:
    """Return a requirement of either wheel as the full wheel states it."""
    if conditional := re.fullmatch(rf"(.+); \((.+)\) and {_IN_FULL_EXTRA}", requirement):
        return f"{conditional[1]}; {conditional[2]}"
    return requirement.removesuffix(f"; {_IN_FULL_EXTRA}")


def require(module: str, purpose: str) -> None:
    """Refuse before the work what would fail after it, without the time of an import."""
    if find_spec(module) is None:
        raise WordbetError(_advice(module, purpose) or f"{purpose} needs {module}. Install that.")


def install_advice(error: BaseException) -> str | None:
    """Return what to tell the user, if the error is the lack of a package of the full install."""
    if isinstance(error, ModuleNotFoundError) and error.name:
        return _advice(error.name.partition(".")[0], "This")
    return None


def extra_advice(extra: str, module: str, purpose: str) -> str:
    """Return what to tell a user who lacks a module of this extra."""
    # The module may be one of the full install's instead, which the extra would not bring.
    if of_full_install := _advice(module, purpose):
        return of_full_install
    installed = _installed()
    in_extra = re.compile(rf"(.+); extra == ['\"]{extra}['\"]")
    requirements = [found[1] for found in map(in_extra.fullmatch, installed.requires or []) if found]
    line = _install_line(installed, extra, requirements)
    return f"{purpose} needs {module}, from the `{extra}` extra. Run: {line}"


@contextmanager
def advising_to_install() -> Iterator[None]:
    """Turn the lack of a package of the full install into an error that names the line to run."""
    try:
        yield
    except ModuleNotFoundError as error:
        if advice := install_advice(error):
            raise WordbetError(advice) from None
        raise


def _advice(module: str, purpose: str) -> str | None:
    installed = _installed()
    requirements = map(full_requirement, installed.requires or [])
    heavy = {_name_in(requirement): requirement for requirement in requirements if _is_heavy(requirement)}
    lacking = heavy.get(_name_in(module))
    if lacking is None:
        return None
    if FULL_EXTRA not in installed.metadata.get_all("Provides-Extra", []):
        return f"{purpose} needs {module}, which is not installed. Run: {_pip_line(installed, [lacking])}"
    line = _install_line(installed, FULL_EXTRA, heavy.values())
    return f"{purpose} needs {module}, which the light install lacks. For the rest, run: {line}"


def _installed() -> "Distribution":
    # Late, since it would slow the start of every command.
    from importlib.metadata import distribution

    return distribution("wordbet")


def _install_line(installed: "Distribution", extra: str, its_requirements: Iterable[str]) -> str:
    # Never the bare name, which an index could answer with somebody else's package.
    url = _source_of(installed)
    return _pip_line(installed, [f"wordbet[{extra}] @ {url}"] if url else its_requirements)


def _pip_line(installed: "Distribution", requirements: Iterable[str]) -> str:
    """Return the command that installs into Wordbet's own environment, which pipx and `uv tool` never activate."""
    arguments = " ".join(f'"{requirement}"' for requirement in requirements)
    python = shlex.quote(sys.executable)
    # An environment that uv made has no pip.
    if (installed.read_text("INSTALLER") or "").strip() == "uv":
        is_active = os.environ.get("VIRTUAL_ENV") == sys.prefix
        return f"uv pip install {arguments}" if is_active else f"uv pip install {arguments} --python {python}"
    pip = shutil.which("pip")
    is_own_pip = pip is not None and Path(pip).parent == Path(sys.executable).parent
    return f"pip install {arguments}" if is_own_pip else f"{python} -m pip install {arguments}"


def _source_of(installed: "Distribution") -> str | None:
    """Return the address that the wheel was installed from, unless that is unknown or a file that has gone."""
    from urllib.request import url2pathname

    source = json.loads(installed.read_text("direct_url.json") or "{}")
    # The address alone does not name the package in a repository, or in a folder of an archive.
    if "vcs_info" in source or "subdirectory" in source:
        return None
    url = source.get("url")
    if url and url.startswith("file://"):
        path = Path(url2pathname(url.removeprefix("file://")))
        return url if path.is_file() else None
    return url


def _is_heavy(requirement: str) -> bool:
    return "extra ==" not in requirement and _name_in(requirement) not in _LIGHT_PACKAGES


def _name_in(requirement: str) -> str:
    name = re.split(r"[^\w.-]", requirement)[0]
    return re.sub(r"[._]", "-", name).lower()
