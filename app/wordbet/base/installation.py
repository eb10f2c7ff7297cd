"""What the light install has, and what to tell a user who needs more.

Both wheels are one distribution in one version. The light one only moves the heavy requirements into an extra.
"""

import json
import re
from collections.abc import Iterator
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
    # Late, since it would slow the start of every command.
    from importlib.metadata import distribution

    installed = distribution("wordbet")
    requirements = map(full_requirement, installed.requires or [])
    heavy = {_name_in(requirement): requirement for requirement in requirements if _is_heavy(requirement)}
    lacking = heavy.get(_name_in(module))
    if lacking is None:
        return None
    # An environment that uv made has no pip.
    pip = "uv pip" if (installed.read_text("INSTALLER") or "").strip() == "uv" else "pip"
    if FULL_EXTRA not in installed.metadata.get_all("Provides-Extra", []):
        return f'{purpose} needs {module}, which is not installed. Run: {pip} install "{lacking}"'
    # Never the bare name, which an index could answer with somebody else's package.
    url = _source_of(installed)
    rest = [f"wordbet[{FULL_EXTRA}] @ {url}"] if url else heavy.values()
    arguments = " ".join(f'"{requirement}"' for requirement in rest)
    return f"{purpose} needs {module}, which the light install lacks. For the rest, run: {pip} install {arguments}"


def _source_of(installed: "Distribution") -> str | None:
    """Return the address that the wheel was installed from, unless that is unknown or a file that has gone."""
    from urllib.request import url2pathname

    url = json.loads(installed.read_text("direct_url.json") or "{}").get("url")
    if url and url.startswith("file://"):
        path = Path(url2pathname(url.removeprefix("file://")))
        return url if path.is_file() else None
    return url


def _is_heavy(requirement: str) -> bool:
    return "extra ==" not in requirement and _name_in(requirement) not in _LIGHT_PACKAGES


def _name_in(requirement: str) -> str:
    name = re.split(r"[^\w.-]", requirement)[0]
    return re.sub(r"[._]", "-", name).lower()
