"""What every game needs to draw its material: a seed, the organizer's files, and a place for those that it makes."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from wordbet.game.dice import seed_or_random
from wordbet.server.foundation.storage import Files
from wordbet.server.subjects.campaigns.hosting_settings import HostingSettings
from wordbet.server.subjects.campaigns.tables import Campaign


@dataclass(frozen=True)
class Workbench:
    # By role, the organizer's files: those just given, and those that the campaign keeps.
    sources: Mapping[str, Path]
    # A file that is made here has its name as its role.
    folder: Path
    # Store the given and the made files under new keys, which may move them. Return the keys of all, by role.
    store: Callable[[], dict[str, str]]


@contextmanager
def open_workbench(
    files: Files, campaign: Campaign, given: Mapping[str, Path], *, kept_roles: Collection[str]
) -> Iterator[Workbench]:
    """Lend the sources and an empty folder.

    `given` are scratch files. They take the place of the campaign's own, of which those in `kept_roles` stay.
    """
    kept_keys = {role: key for role, key in campaign.files.items() if role in kept_roles and role not in given}
    with ExitStack() as stack:
        kept = {role: stack.enter_context(files.local(key)) for role, key in kept_keys.items()}
        folder = stack.enter_context(files.scratch())

        def store() -> dict[str, str]:
            made = {path.name: path for path in folder.iterdir()}
            return kept_keys | campaign.store(files, {**given, **made})

        yield Workbench({**kept, **given}, folder, store)


def with_seed(settings: HostingSettings) -> HostingSettings:
    """Return the settings with a random seed, if the organizer has chosen none."""
    return settings.model_copy(update={"seed": seed_or_random(settings.seed)})
