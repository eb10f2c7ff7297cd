"""A MODEL of the command line."""

import os
from pathlib import Path
from typing import Any

from wordbet.base.errors import WordbetError
from wordbet.lm.adapters.causal.options import OWN_OPTIONS, CausalOptions, importing_the_extra, parse_name
from wordbet.lm.adapters.causal.pairs import is_loaded_pair, refuse_without_tokenizer
from wordbet.lm.adapters.model_files import model_file
from wordbet.lm.adapters.pipe import PipeModel
from wordbet.lm.adapters.python import find_object, of_words
from wordbet.lm.model import LanguageModel
from wordbet.text.style import DeclaredStyle, declared_style
from wordbet.text.vocabulary import Vocabulary, read_vocabulary


def open_model(name: str, vocabulary: Vocabulary | None = None, style: DeclaredStyle | None = None) -> LanguageModel:
    """Return the model over `vocabulary`; without one, over its own. Only an hf: model needs the campaign's `style`."""
    # Late, since they need the full install and `short_name` does not.
    from wordbet.lm.adapters.other_vocabulary import with_vocabulary
    from wordbet.lm.storage import load_model

    scheme, _, rest = name.partition(":")
    if scheme in ("http", "https"):
        raise WordbetError("This command needs a model in the process; a URL works with `rank` and `check-service`.")
    if scheme not in ("python", "hf", "pipe") or not rest:
        model: LanguageModel = load_model(model_file(name))
    elif scheme == "python":
        model = of_words(find_object(rest), vocabulary)
    elif vocabulary is None:
        raise WordbetError(f"A {scheme}: model has no words of its own: give --vocabulary.")
    elif scheme == "pipe":
        model = PipeModel(rest, vocabulary)
    else:
        model = _open_causal(rest, vocabulary, style)
    return model if vocabulary is None else with_vocabulary(model, vocabulary)


def open_any_model(model: Any, vocabulary: Vocabulary, style: DeclaredStyle | None) -> LanguageModel:
    """Open a name, a path, a `transformers` model paired with its tokenizer, or an object or class of the user's."""
    from wordbet.lm.adapters.other_vocabulary import with_vocabulary

    if isinstance(model, str | os.PathLike):
        return open_model(os.fspath(model), vocabulary, style)
    if is_loaded_pair(model):
        from wordbet.lm.adapters.causal.word_game import as_word_model

        module, tokenizer = model
        opened: LanguageModel = as_word_model(module, tokenizer, "the network", CausalOptions(), vocabulary, style)
    else:
        refuse_without_tokenizer(model)
        opened = of_words(model() if isinstance(model, type) else model, vocabulary)
    return with_vocabulary(opened, vocabulary)


def open_with_words(name: str, vocabulary_file: Path | None) -> LanguageModel:
    """Open a model over a file's words, with the style that `download` left beside them."""
    if vocabulary_file is None:
        return open_model(name)
    vocabulary = read_vocabulary(vocabulary_file)
    return open_model(name, vocabulary, declared_style(vocabulary_file, vocabulary))


def identity_of(name: str) -> str:
    """Return a MODEL without the options that leave its bets as they are."""
    if not name.startswith("hf:"):
        return name
    source, options = parse_name(name.removeprefix("hf:"))
    return source + options.model_dump_json(exclude={"batch", "device", "device_map", *OWN_OPTIONS["bytes"]})


def short_name(name: str) -> str:
    """Return what to call a MODEL before others, without this machine's folders."""
    if name.startswith("hf:"):
        name = parse_name(name.removeprefix("hf:"))[0]
    return Path(name).name


def _open_causal(written: str, vocabulary: Vocabulary, style: DeclaredStyle | None) -> LanguageModel:
    name, options = parse_name(written)
    with importing_the_extra(name):
        from wordbet.lm.adapters.causal.word_game import open_causal
    return open_causal(name, options, vocabulary, style)
