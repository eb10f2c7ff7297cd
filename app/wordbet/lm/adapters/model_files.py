"""A MODEL that has no scheme, and so must be a file."""

from pathlib import Path

from wordbet.base.errors import WordbetError


def model_file(name: str) -> Path:
    path = Path(name)
    hint = f"For a transformer, write hf:{name}."
    if path.is_dir() or path.suffix.lower() == ".gguf":
        raise WordbetError(f"{name} is not a model from `train` or an ARPA file. {hint}")
    if path.suffix == ".py" or ".py:" in name:
        raise WordbetError(f"{name} is Python. Write python:module:object, without .py, and with dots for slashes.")
    if not path.exists():
        raise WordbetError(f"{name}: No such file or directory. {hint}")
    return path
