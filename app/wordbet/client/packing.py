"""A folder as one file, to upload."""

import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from wordbet.text.archives import content_of


@contextmanager
def as_one_file(path: Path) -> Iterator[Path]:
    """Yield a file as it is, and a folder as a zip. Equal folders give equal zips, so that an upload can resume."""
    if not path.is_dir():
        yield path
        return
    with TemporaryDirectory(prefix="wordbet-") as folder:
        target = Path(folder) / f"{path.resolve().name}.zip"
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name in content_of(path):
                with (path / name).open("rb") as file, archive.open(name, "w", force_zip64=True) as member:
                    shutil.copyfileobj(file, member)
        yield target
