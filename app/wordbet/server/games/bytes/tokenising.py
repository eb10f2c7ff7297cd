"""Running a team's tokenizer, in a process with capped time and memory. Run as a program, this is that process.

Its failures could spell out a text. So no message says on which passage it failed, or quotes the library's.
"""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from wordbet.base.errors import WordbetError
from wordbet.base.progress import report
from wordbet.game.bytes.alphabet import Alphabet
from wordbet.game.bytes.records import Tokenised, pack, unpack
from wordbet.game.bytes.tokenizer_files import read_alphabet
from wordbet.text.errors import printable

MOST_TOKENS = 1 << 20
_MEMORY_BYTES = 3 << 30
# In seconds of the processor, so that a busy server fails nobody: to load; for a passage; and for all of them.
_LOADING_SECONDS = 20
_PASSAGE_SECONDS = 1
_PASSAGE_SECONDS_PER_BYTE = 1e-4
_SHARE_SECONDS = 10
_SHARE_SECONDS_PER_BYTE = 2e-5
# By the clock, as a multiple of those. Only a server in trouble takes so long.
_CLOCK_FACTOR = 10
# On the private share, another process goes on after a passage that has killed one.
_MOST_PROCESSES = 10
# Its time is up; or the library has run out of memory, or of stack.
_TOKENIZERS_DEATHS = [-getattr(signal, name) for name in ("SIGPROF", "SIGABRT", "SIGSEGV") if hasattr(signal, name)]
_MOST_TOKENS_PER_BYTE = 4
_SPARE_TOKENS = 8
_LONGEST_REFUSAL = 500
_ONE_THREAD = {"TOKENIZERS_PARALLELISM": "false", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

_TOO_HEAVY = (
    f"The tokenizer cannot be loaded within {_LOADING_SECONDS} seconds and {_MEMORY_BYTES >> 30} GiB of memory."
)
_FAILS = (
    f"The tokenizer fails on a passage: it raises an error, gives over {_MOST_TOKENS_PER_BYTE} tokens a byte, or is "
    "far too slow. Give it an unknown token, or tokens for all bytes, and try it with `wordbet evaluate`."
)


class Tokenising(NamedTuple):
    passages: list[Tokenised]
    alphabet_size: int


def tokenise(texts: Sequence[bytes], tokenizer: bytes | None, folder: Path, *, may_fail: bool) -> Tokenising:
    """With `may_fail`, a passage on which the tokenizer fails gets no tokens, and the others go on."""
    if tokenizer is None:
        return Tokenising([Tokenised.of(text, Alphabet()) for text in texts], Alphabet.size)
    (folder / "tokenizer").write_bytes(tokenizer)
    (folder / "texts").write_text(json.dumps([text.decode() for text in texts]))

    passages: list[Tokenised | None] = []
    for _ in range(_MOST_PROCESSES if may_fail else 1):
        if len(passages) < len(texts):
            _run_process(folder, first=len(passages), seconds=_CLOCK_FACTOR * (_LOADING_SECONDS + _seconds_for(texts)))
            _require_loaded(folder)
            passages += _outcomes(folder, range(len(passages), len(texts)))
    passages += [None] * (len(texts) - len(passages))
    if not may_fail and any(passage is None for passage in passages):
        raise WordbetError(_FAILS)
    found = [passage or Tokenised.failed(len(text)) for passage, text in zip(passages, texts, strict=True)]
    return Tokenising(found, int((folder / "size").read_text()))


def _run_process(folder: Path, *, first: int, seconds: float) -> None:
    """Raise if it has ended through no fault of the tokenizer, so that the job is tried again."""
    command = [sys.executable, "-P", "-m", __name__, str(folder), str(first)]
    silent = subprocess.DEVNULL
    deadline = time.monotonic() + seconds
    with subprocess.Popen(command, env=os.environ | _ONE_THREAD, stdin=silent, stdout=silent, stderr=silent) as process:
        try:
            while process.poll() is None and time.monotonic() < deadline:
                # It tells nothing, but lets a job that is cancelled end.
                report("Tokenising", 0, 1)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.2)
        finally:
            process.kill()
    if process.returncode and process.returncode not in _TOKENIZERS_DEATHS:
        raise ChildProcessError(f"The tokenizer's process ended with the status {process.returncode}.")


def _require_loaded(folder: Path) -> None:
    if (folder / "refusal").exists():
        raise WordbetError(printable((folder / "refusal").read_text("utf-8"), _LONGEST_REFUSAL))
    if not (folder / "size").exists():
        raise WordbetError(_TOO_HEAVY)


def _outcomes(folder: Path, numbers: range) -> list[Tokenised | None]:
    """Return what one process has left. The first passage without a file is the one on which it died."""
    found: list[Tokenised | None] = []
    for number in numbers:
        path = folder / str(number)
        if not path.exists():
            return [*found, None]
        content = path.read_bytes()
        found.append(unpack(Tokenised, content)[0] if content else None)
    return found


def _seconds_for(texts: Sequence[bytes]) -> float:
    return _SHARE_SECONDS + _SHARE_SECONDS_PER_BYTE * sum(map(len, texts))


# The process


def _work(folder: Path, first: int) -> None:
    texts = [text.encode() for text in json.loads((folder / "texts").read_text())]
    _cap_memory()
    _die_after(_LOADING_SECONDS)
    try:
        alphabet = _load(folder / "tokenizer")
    except WordbetError as error:
        # It has seen none of the text yet.
        (folder / "refusal").write_text(str(error), "utf-8", errors="replace")
        return
    (folder / "size").write_text(str(alphabet.size))

    end = time.process_time() + _seconds_for(texts)
    for number in range(first, len(texts)):
        text = texts[number]
        _die_after(_PASSAGE_SECONDS + _PASSAGE_SECONDS_PER_BYTE * len(text))
        (folder / "next").write_bytes(_packed(text, alphabet) if time.process_time() < end else b"")
        (folder / "next").replace(folder / str(number))


def _load(path: Path) -> Alphabet:
    alphabet = read_alphabet(path.read_bytes())
    if alphabet.size > MOST_TOKENS:
        raise WordbetError(f"The tokenizer has {alphabet.size:,} tokens, and the limit is {MOST_TOKENS:,}.")
    return alphabet


def _packed(text: bytes, alphabet: Alphabet) -> bytes:
    """Return nothing if the tokenizer fails."""
    try:
        passage = Tokenised.of(text, alphabet)
    except BaseException:  # A panic of the library is no Exception.
        return b""
    return pack([passage]) if len(passage.tokens) <= _MOST_TOKENS_PER_BYTE * len(text) + _SPARE_TOKENS else b""


def _cap_memory() -> None:
    # Only Linux has such a limit that works.
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError):  # The server's own limit is lower.
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))


def _die_after(seconds: float) -> None:
    """Nothing handles the signal, so it ends the process even inside a library."""
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, seconds)


if __name__ == "__main__":
    _work(Path(sys.argv[1]), int(sys.argv[2]))
