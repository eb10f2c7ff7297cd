import os
import subprocess
import sys

import pytest

from tests.offline.models import Even, evaluated
from wordbet.offline.fingerprints import fingerprint

# Each model is a function of one number. They run in processes of their own, whose hashes of strings differ.
MODELS = """
import array, collections, functools, importlib, logging, pathlib, random, re, sys, threading, types
import numpy as np
from wordbet.offline.fingerprints import fingerprint

N = int(sys.argv[1])
pathlib.Path("config.py").write_text(f"X = {N}")
pathlib.Path("late.py").write_text(f"X = {N}")
import config

class Settings(dict):
    __getattr__ = dict.__getitem__

def in_a_class(members):
    return type("Model", (), members)()

def imports_late():
    from late import X

models = {
    "module": lambda: config.X,
    "late import": imports_late,
    "cached method": in_a_class({"f": functools.lru_cache(eval(f"lambda self: {N}"))}),
    "cached property": in_a_class({"f": functools.cached_property(eval(f"lambda self: {N}"))}),
    "settings": in_a_class({"settings": Settings(x=N)}),
    "from a set": {word: N for word in set("the cat sat on a mat".split())},
    "factory": collections.defaultdict(eval(f"lambda: {N}")),
    "containers": [array.array("d", [N])],
    "deque": collections.deque([N]),
    "pattern": re.compile(str(N)),
    "generator": np.random.default_rng(N),
    "beside what cannot be pickled": types.SimpleNamespace(n=N, lock=threading.Lock(), log=logging.getLogger("x")),
}
for name, model in models.items():
    print(name, fingerprint(model))
"""


def test_another_process_finds_the_same_model_unchanged_and_another_changed(tmp_path):
    def started(number, seed):
        folder = tmp_path / str(seed)
        folder.mkdir()
        (folder / "models.py").write_text(MODELS)
        command = [sys.executable, "models.py", str(number)]
        environment = os.environ | {"PYTHONHASHSEED": str(seed)}
        return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)

    first, again, changed = (
        each.communicate()[0].splitlines() for each in [started(1, 1), started(1, 2), started(2, 3)]
    )
    assert first == again and len(changed) == len(first) > 2
    assert set(first) & set(changed) == set()


def test_networks_differ_by_a_weight_or_a_setting_and_not_by_what_transformers_notes():
    torch = pytest.importorskip("torch")
    transformers = pytest.importorskip("transformers")

    def prints(number, noted):
        torch.manual_seed(0)
        network = transformers.GPT2LMHeadModel(transformers.GPT2Config(n_layer=1, n_embd=4, n_head=1, vocab_size=9))
        # It is a `hash`, which differs in each process.
        network.generation_config._original_object_hash = noted
        network.lm_head.weight.data[7, 1] = number
        return {
            fingerprint(each) for each in (network, torch.nn.LeakyReLU(number), (number * torch.eye(2)).to_sparse())
        }

    assert prints(1, noted=1) == prints(1, noted=2)
    assert len(prints(1, noted=1) | prints(2, noted=1)) == 6


def test_a_model_that_cannot_be_hashed_is_scored_but_not_kept(tmp_path):
    model = Even()
    model.huge = 10**5000
    result, warnings = evaluated(["text"], [model], out=tmp_path)
    assert result.systems[0]["bits_per_byte"] == 8 and "work is not kept" in warnings
    assert list(tmp_path.iterdir()) == []
