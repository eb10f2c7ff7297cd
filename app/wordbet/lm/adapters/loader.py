"""A MODEL of the command line."""

from pathlib import Path

from wordbet.base.errors import WordbetError
from wordbet.base.notices import notify
from wordbet.lm.adapters.causal.options import INSTALL_EXTRA, parse_name
from wordbet.lm.adapters.other_vocabulary import with_vocabulary
from wordbet.lm.adapters.pipe import PipeModel
from wordbet.lm.adapters.python import open_python
from wordbet.lm.model import LanguageModel
from wordbet.lm.storage import load_model
from wordbet.text.style import DeclaredStyle, declared_style
from wordbet.text.vocabulary import Vocabulary, read_vocabulary


def open_model(name: str, vocabulary: Vocabulary | None = None, style: DeclaredStyle | None = None) -> LanguageModel:
    """Return the model over `vocabulary`; without one, over its own. Only an hf: model needs the campaign's `style`."""
    scheme, _, rest = name.partition(":")
    if scheme in ("http", "https"):
        raise WordbetError("This command needs a model in the process; a URL works with `rank` and `check-service`.")
    if scheme not in ("python", "hf", "pipe") or not rest:
        model: LanguageModel = _open_file(name)
    elif scheme == "python":
        model = open_python(rest, vocabulary)
    elif vocabulary is None:
        raise WordbetError(f"A {scheme}: model has no words of its own: give --vocabulary.")
    elif scheme == "pipe":
        model = PipeModel(rest, vocabulary)
    else:
        model = _open_causal(rest, vocabulary, style)
    return model if vocabulary is None else with_vocabulary(model, vocabulary)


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
    return source + options.model_dump_json(exclude={"batch", "device", "device_map"})


def short_name(name: str) -> str:
    """Return what to call a MODEL before others, without this machine's folders."""
    if name.startswith("hf:"):
        name = parse_name(name.removeprefix("hf:"))[0]
    return Path(name).name


def _open_file(name: str) -> LanguageModel:
    path = Path(name)
    hint = f"For a transformer, write hf:{name}."
    if path.is_dir() or path.suffix.lower() == ".gguf":
        raise WordbetError(f"{name} is not a model from `train` or an ARPA file. {hint}")
    if not path.exists():
        raise WordbetError(f"{name}: No such file or directory. {hint}")
    return load_model(path)


def _open_causal(written: str, vocabulary: Vocabulary, style: DeclaredStyle | None) -> LanguageModel:
    name, options = parse_name(written)
    notify(f"Loading hf:{name}. This can take a minute, and longer if it has to be downloaded.")
    try:
        from wordbet.lm.adapters.causal.checkpoint import open_causal
    except ModuleNotFoundError as error:
        raise WordbetError(f"An hf: model needs {error.name}. {INSTALL_EXTRA}") from None
    return open_causal(name, options, vocabulary, style)
