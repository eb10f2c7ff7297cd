"""A MODEL that has no scheme, and so must be a file."""

import os
import re
import zipfile
from pathlib import Path

from wordbet.base.errors import WordbetError

_LONGEST_NAME = 255
_OBJECT = re.compile(r"[\w.]{2,}:\w+")
_HUB_NAME = re.compile(r"[\w-]+|[\w.-]+/[\w.-]+")


def model_file(name: str) -> Path:
    if any(len(os.fsencode(part)) > _LONGEST_NAME for part in Path(name).parts):
        raise WordbetError("That is too long to name a model. The text comes first, and then the models.")
    path = Path(name)
    for_transformers = f"For a transformer, write hf:{name}."
    if path.is_dir() or path.suffix.lower() == ".gguf":
        raise WordbetError(f"{name} is not a model from `train` or an ARPA file. {for_transformers}")
    if (path.suffix == ".py" or ".py:" in name) and not zipfile.is_zipfile(path):
        raise WordbetError(f"{name} is Python. Write python:module:object, without .py, and with dots for slashes.")
    if path.exists():
        return path
    if _OBJECT.fullmatch(name):
        raise WordbetError(f"{name} is no file. For a Python object, write python:{name}.")
    hint = for_transformers if _HUB_NAME.fullmatch(name) else "Check the path."
    raise WordbetError(f"{name}: No such file or directory. {hint}")
