"""A program that speaks LMChallenge's pipe protocol. Its scores only order the words."""

import math
import os
import signal
import subprocess
import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from queue import Empty, Queue
from typing import IO

import numpy as np

from wordbet.base.arrays import Floats, Ints, offsets_of
from wordbet.base.errors import WordbetError
from wordbet.game.words.blocks import ListBlock
from wordbet.lm.model import LanguageModel
from wordbet.text.context import Context
from wordbet.text.vocabulary import Vocabulary


class PipeModel(LanguageModel):
    rank_only = True

    def __init__(self, command: str, vocabulary: Vocabulary, seconds: float = 300) -> None:
        """`command` is run by the shell. `seconds` bounds each reply, loading the model included."""
        self.vocabulary = vocabulary
        self._seconds = seconds
        process = subprocess.Popen(
            command, shell=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        assert process.stdin and process.stdout
        self._input = process.stdin
        self._lines: Queue[bytes] = Queue(maxsize=2)
        threading.Thread(target=_pass_lines, args=(process.stdout, self._lines), daemon=True).start()
        self._stop = weakref.finalize(self, _stop, process, self._input)

    def distribution(self, context: Context) -> Floats:
        words = self._ranking(context)
        bets = np.zeros(len(self.vocabulary) + 1)
        bets[words] = 1 / np.arange(1, len(words) + 1)
        return bets / bets.sum() if words else np.full(len(bets), 1 / len(bets))

    def lists(self, ids: Ints, contexts: Sequence[Context], top: int) -> ListBlock:
        rankings = [self._ranking(context)[:top] for context in contexts]
        words = np.array([word for ranking in rankings for word in ranking], np.int32)
        return ListBlock(ids, offsets_of(np.array([len(ranking) for ranking in rankings])), words, None)

    def _ranking(self, context: Context) -> list[int]:
        """The best of the words outside the vocabulary stands for `<unk>`."""
        # A prediction completes the last word, so a final space asks for a new one.
        line = self._ask("predict\t" + "".join(f"{part} " for word in context for part in word.split()) + "\n")
        fields = line.split("\t") if line else []
        try:
            pairs = list(zip(fields[::2], map(float, fields[1::2]), strict=True))
        except ValueError:
            pairs = None
        if pairs is None or any(math.isnan(score) for _, score in pairs):
            self._stop()  # Its next line might answer this request.
            raise WordbetError(f"The pipe: program must reply with word<TAB>score pairs, not {line[:60]!r}.")
        best_first = (word.strip() for word, _ in sorted(pairs, key=lambda pair: -pair[1]))
        return list(dict.fromkeys(self.vocabulary.encode(filter(None, best_first)).tolist()))

    def _ask(self, request: str) -> str:
        try:
            self._input.write(request.encode())
            self._input.flush()
            line = self._lines.get(timeout=self._seconds)
        except (OSError, ValueError):
            line = b""
        except Empty:
            self._stop()
            raise WordbetError(
                f"The pipe: program gave no reply within {self._seconds:g} s. Does it flush its output?"
            ) from None
        if not line:
            self._stop()
            raise WordbetError("The pipe: program ended without a reply.")
        return line.decode(errors="replace").rstrip("\t\r\n")


def _pass_lines(output: IO[bytes], lines: Queue[bytes]) -> None:
    with output:
        for line in output:
            lines.put(line)
    lines.put(b"")


def _stop(process: subprocess.Popen[bytes], requests: IO[bytes]) -> None:
    with suppress(OSError):
        requests.close()
    try:
        process.wait(2)
    except subprocess.TimeoutExpired:
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)  # The shell, and what it started.
        process.kill()
        process.wait()
