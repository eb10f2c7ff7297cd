"""Model files: a zip of NumPy arrays and a JSON header. Nothing is pickled."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from wordbet.base.errors import WordbetError
from wordbet.base.files import replacing
from wordbet.lm.baseline import Baseline, ModelState
from wordbet.lm.baselines.byte_ngram import ByteNgram
from wordbet.lm.kinds import STORED_CLASSES, USE_WORD_GAME
from wordbet.lm.ngrams.arpa import read_arpa, write_arpa
from wordbet.lm.ngrams.backoff import BackoffModel
from wordbet.text.normalisation import Normalisation
from wordbet.text.vocabulary import Vocabulary

MODEL_FORMAT = 1
_HEADER = "wordbet-model.json"


def save_model(model: Baseline | ByteNgram, path: Path) -> None:
    """Write a model file, or ARPA if the name has `.arpa` in it."""
    with replacing(path) as scratch:
        if ".arpa" not in path.suffixes:
            with zipfile.ZipFile(scratch, "w") as archive:
                archive.writestr(_HEADER, json.dumps({"format": MODEL_FORMAT, **_write(model, archive, "")}))
        elif isinstance(model, BackoffModel):
            write_arpa(model, scratch)
        else:
            raise WordbetError("Only back-off models of words can be written as ARPA. Choose a name without .arpa.")


def load_model(path: Path) -> Baseline:
    """Open a model of words: a file from `train`, or an ARPA file. Neither runs code."""
    with _opened(path) as opened:
        if opened:
            header, archive = opened
            if header["class"] == ByteNgram.stored_as:
                raise WordbetError(
                    f"{path.name} bets on bytes, not on words. It is for the byte game, in `evaluate` or a campaign."
                )
            return _read(header, archive, "")
    return read_arpa(path)


def load_byte_model(path: Path) -> ByteNgram:
    with _opened(path) as opened:
        if not opened:
            raise WordbetError(
                f"{path.name} is not a model from `train byte-ngram`. The text is one file or folder, and comes first. "
                f"For a network of your own, write python:module:object. Is it an ARPA model? {USE_WORD_GAME}"
            )
        header, archive = opened
        if header["class"] != ByteNgram.stored_as:
            raise WordbetError(f"{path.name} bets on words. {USE_WORD_GAME}")
        return ByteNgram.from_state(ModelState(header["settings"], _arrays(header, archive, "")))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[dict[str, Any], zipfile.ZipFile] | None]:
    """Yield the header and the archive, or None if the file is not from `train`."""
    with path.open("rb") as file:
        is_zip = file.read(4) == b"PK\x03\x04"
    if not is_zip:
        yield None
        return
    try:
        with zipfile.ZipFile(path) as archive:
            if _HEADER not in archive.namelist():
                yield None
                return
            header = json.loads(archive.read(_HEADER))
            if header["format"] > MODEL_FORMAT:
                raise WordbetError(f"{path.name} has model format {header['format']}; upgrade Wordbet to open it.")
            yield header, archive
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, RuntimeError) as error:
        raise WordbetError(f"The model file {path.name} is damaged ({error}). Train or copy it again.") from None


def _write(model: Baseline | ByteNgram, archive: zipfile.ZipFile, folder: str) -> dict[str, Any]:
    state = model.state()
    for name, array in state.arrays.items():
        with archive.open(f"{folder}{name}.npy", "w", force_zip64=True) as member:
            np.save(member, array, allow_pickle=False)
    header: dict[str, Any] = {"class": model.stored_as}
    if isinstance(model, Baseline):
        header["words"] = model.vocabulary.words
        header["normalisation"] = asdict(model.vocabulary.normalisation)
    parts = {name: _write(part, archive, f"{folder}{name}/") for name, part in state.parts.items()}
    return header | {"settings": state.settings, "arrays": list(state.arrays), "parts": parts}


def _read(header: dict[str, Any], archive: zipfile.ZipFile, folder: str) -> Baseline:
    arrays = _arrays(header, archive, folder)
    parts = {name: _read(part, archive, f"{folder}{name}/") for name, part in header["parts"].items()}
    vocabulary = Vocabulary(header["words"], Normalisation(**header["normalisation"]))
    model_class: type[Baseline] = resolve_name(STORED_CLASSES[header["class"]])
    return model_class.from_state(vocabulary, ModelState(header["settings"], arrays, parts))


def _arrays(header: dict[str, Any], archive: zipfile.ZipFile, folder: str) -> dict[str, Any]:
    arrays = {}
    for name in header["arrays"]:
        with archive.open(f"{folder}{name}.npy") as member:
            arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
            member.read()  # The zip's checksum is verified only at the member's end.
    return arrays


def load_part(path: Path, vocabulary: Vocabulary) -> Baseline:
    """Load a model that bets on the vocabulary's words, in any order."""
    model = load_model(path)
    if model.rank_only:
        raise WordbetError(f"The model {path.name} is rank-only: it has no bets to mix.")
    if unshared := set(model.vocabulary.words) ^ set(vocabulary.words):
        raise WordbetError(
            f"The model {path.name} has another vocabulary: {len(unshared):,} word(s), such as {min(unshared)!r}, "
            "are in only one of the two. Train it on the same vocabulary."
        )
    return model
