"""A MODEL of the command line."""

from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.mapping import with_vocabulary
from wordbet.lm.adapters.pipe import PipeModel
from wordbet.lm.adapters.python import open_python
from wordbet.lm.model import LanguageModel
from wordbet.lm.storage import load_model
from wordbet.text.vocabulary import Vocabulary


def open_model(name: str, vocabulary: Vocabulary | None = None) -> LanguageModel:
    """Return the model over `vocabulary`; without one, over its own."""
    scheme, _, rest = name.partition(":")
    if scheme in ("http", "https"):
        raise WordbetError("This command needs a model in the process; a URL works with `rank` and `check-service`.")
    if scheme not in ("python", "hf", "pipe") or not rest:
        model: LanguageModel = load_model(Path(name))
    elif scheme == "python":
        model = open_python(rest, vocabulary)
    elif vocabulary is None:
        raise WordbetError(f"A {scheme}: model has no words of its own: give --vocabulary.")
    elif scheme == "pipe":
        model = PipeModel(rest, vocabulary)
    else:
        model = _open_causal(rest, vocabulary)
    return model if vocabulary is None else with_vocabulary(model, vocabulary)


def _open_causal(name: str, vocabulary: Vocabulary) -> LanguageModel:
    try:
        from wordbet.lm.adapters.causal import open_causal
    except ModuleNotFoundError as error:
        raise WordbetError(f"An hf: model needs {error.name}: install Wordbet with its `hf` extra.") from None
    return open_causal(name, vocabulary)
