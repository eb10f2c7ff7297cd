"""The docs and the command, as this server has them: a lab needs no other site."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from wordbet.server.foundation.refusals import NotFound
from wordbet.server.operations.wheel import bundled_folder, own_wheel, wheel_name
from wordbet.server.pages.markdown import manual_markdown
from wordbet.server.pages.rendering import page
from wordbet.server.web.downloads import attachment
from wordbet.server.web.route_access import AsAnyone, AsProbe

router = APIRouter(include_in_schema=False)

_GUIDES = ("compare.md", "labs.md", "organizers.md")


@router.get("/docs/{name:path}")
def manual_page(call: AsAnyone, name: str) -> Response:
    path = _files().get(name or "labs.md")
    if path is None:
        raise NotFound("The docs have no such page.")
    if path.suffix != ".md":
        return FileResponse(path)
    text = manual_markdown(path.read_text("utf-8"))
    return page(call, "manual.html", title=_title_of(path), text=text, contents=_contents())


@router.get("/install/{name}")
def download_wheel(site: AsProbe, name: str) -> Response:
    is_light = name == wheel_name(light=True)
    if not is_light and name != wheel_name():
        raise NotFound(f"This server has /install/{wheel_name()} and /install/{wheel_name(light=True)}.")
    return attachment(own_wheel(light=is_light), name, "application/zip")


def _contents() -> dict[str, dict[str, str]]:
    """Return each part of the manual, with the titles of its pages by their names."""
    titles = {name: _title_of(path) for name, path in _files().items() if path.suffix == ".md"}
    reference = sorted(titles.keys() - _GUIDES, key=lambda name: titles[name].casefold())
    return {
        "Guides": {name: titles[name] for name in _GUIDES},
        "Reference": {name: titles[name] for name in reference},
    }


@cache
def _files() -> dict[str, Path]:
    folder = bundled_folder("docs")
    found = sorted(path for path in folder.rglob("*") if path.suffix in (".md", ".png", ".svg"))
    return {path.relative_to(folder).as_posix(): path for path in found}


@cache
def _title_of(path: Path) -> str:
    return path.read_text("utf-8").partition("\n")[0].removeprefix("# ").replace("`", "")
