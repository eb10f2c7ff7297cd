"""From `hf:NAME` to a network and its tokenizer: out of a folder, a GGUF file or the Hugging Face hub."""

import json
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import huggingface_hub
import torch
import transformers
from huggingface_hub import errors as hub_errors

from wordbet.base.errors import WordbetError
from wordbet.base.installation import extra_advice
from wordbet.lm.adapters.causal.network import is_out_of_memory
from wordbet.lm.adapters.causal.options import EXTRA, SAVE_MEMORY, USE_CAUSAL, CausalOptions

OWN_TOKENIZER = "Name the one that it was trained with, as in hf:NAME,tokenizer=NAME."
# Outputs are often padded to a round number.
_MOST_PADDING = 1024
_MOST_PADDED_SHARE = 0.2

_TOKENIZER_FILES = ("tokenizer.json", "tokenizer_config.json", "tokenizer.model", "vocab.json")


def check_sizes(module: Any, tokenizer: Any) -> None:
    rows = module.get_input_embeddings().weight.shape[0]
    # A token that was added later, such as one for padding, need not be in the network.
    ordinary = set(tokenizer.get_vocab().values()) - set(tokenizer.added_tokens_decoder)
    if not ordinary:
        raise WordbetError(f"The model comes without a tokenizer. {OWN_TOKENIZER}")
    spare_rows = rows - len(tokenizer)
    if max(ordinary) >= rows or spare_rows > max(_MOST_PADDING, _MOST_PADDED_SHARE * rows):
        raise WordbetError(
            f"The tokenizer does not fit the network: it has {len(tokenizer):,} tokens, and the network {rows:,}. "
            + OWN_TOKENIZER
        )


def load(name: str, options: CausalOptions) -> tuple[Any, Any]:
    """Return the network, on its device, and its tokenizer."""
    # Its own reports would bury our one message, and we check what they warn of.
    transformers.logging.set_verbosity_error()
    try:
        return _load(name, options)
    except WordbetError as error:
        raise WordbetError(f"Cannot use hf:{name}: {error}") from None
    except Exception as error:  # Each format's reader has errors of its own.
        raise WordbetError(f"Cannot load hf:{name}: {_cause(error, name, options)}") from None


def _load(name: str, options: CausalOptions) -> tuple[Any, Any]:
    device = _device(options)
    source, settings = _source(name, options)
    base = None if "gguf_file" in settings else _base_of_adapter(source, settings)
    if base:
        _require("peft", "a LoRA adapter")
        if not Path(source).is_dir():
            # The revision is the adapter's, and transformers would ask the base model for it too.
            source = huggingface_hub.snapshot_download(source, revision=options.revision, ignore_patterns="*/*")
        settings = settings | {"revision": None}
    _check_kind(transformers.AutoConfig.from_pretrained(base or source, **settings))

    if options.tokenizer:
        tokenizer = transformers.AutoTokenizer.from_pretrained(
            options.tokenizer, trust_remote_code=options.trust_remote_code
        )
    elif base and not any((Path(source) / file).is_file() for file in _TOKENIZER_FILES):
        tokenizer = transformers.AutoTokenizer.from_pretrained(base, **settings)
    else:
        tokenizer = transformers.AutoTokenizer.from_pretrained(source, **settings)
    return _load_network(source, settings, device, options), tokenizer


def _load_network(source: str, settings: dict[str, Any], device: Any, options: CausalOptions) -> Any:
    # A device map takes the weights straight to their device, without a copy in main memory.
    placement = options.device_map or (None if device.type == "cpu" else {"": device})
    if placement:
        _require("accelerate", "a GPU or a device map")
    transformers.logging.disable_progress_bar()
    module, loaded = transformers.AutoModelForCausalLM.from_pretrained(
        source,
        dtype=options.dtype or default_precision(device.type),
        device_map=placement,
        output_loading_info=True,
        ignore_mismatched_sizes=True,
        **settings,
    )
    if missing := sorted(loaded["missing_keys"]):
        raise WordbetError(
            f"it lacks weights that a language model needs, such as {missing[0]}, and they would be random. "
            "Use a checkpoint that was saved as a causal language model."
        )
    if misshapen := sorted(key for key, *_ in loaded["mismatched_keys"]):
        raise WordbetError(
            f"the weights {misshapen[0]} do not have the size that its configuration says. Save or convert it again."
        )
    return module


def default_precision(device_type: str) -> str:
    """Half precision is slow on most CPUs; elsewhere, float32 would double a model's size."""
    return "float32" if device_type == "cpu" else "auto"


def _device(options: CausalOptions) -> Any:
    accelerator = torch.accelerator.current_accelerator() if torch.accelerator.is_available() else None
    if not options.device:
        return accelerator or torch.device("cpu")
    try:
        device = torch.device(options.device)
    except RuntimeError:
        raise WordbetError(f"{options.device!r} is no device. Write one such as cpu, cuda, cuda:1 or mps.") from None
    is_present = accelerator and device.type == accelerator.type
    if device.type != "cpu" and not (is_present and (device.index or 0) < torch.accelerator.device_count()):
        raise WordbetError(
            f"PyTorch finds no device {device} here. Use device=cpu, or a PyTorch built for that device."
        )
    return device


def _source(name: str, options: CausalOptions) -> tuple[str, dict[str, Any]]:
    """Return what transformers calls the model, and the settings that find its files."""
    settings: dict[str, Any] = {"revision": options.revision, "trust_remote_code": options.trust_remote_code}
    path = Path(name).expanduser()
    if not path.exists() and (name.startswith(("/", ".", "~")) or name.lower().endswith(".gguf")):
        raise WordbetError("there is no such file or folder. For a GGUF file on the hub, write hf:NAME,gguf=FILE.")
    if path.is_file() and path.suffix.lower() != ".gguf":
        raise WordbetError("it is a file, but not GGUF. Name the folder that holds config.json and the weights.")
    if path.is_file() or options.gguf:
        _require("gguf", "a GGUF file")
        settings["gguf_file"] = path.name if path.is_file() else options.gguf
    if path.is_file():
        return str(path.parent), settings
    return str(path) if path.exists() else name, settings


def _base_of_adapter(source: str, settings: dict[str, Any]) -> str | None:
    """Return the model that a LoRA adapter was trained on, or None for a whole model."""
    found = transformers.utils.find_adapter_config_file(source, revision=settings["revision"])
    if found is None or (Path(source) / "config.json").is_file():
        return None
    return json.loads(Path(found).read_bytes())["base_model_name_or_path"]


def _check_kind(config: Any) -> None:
    """Refuse the wrong kind of model before its weights are downloaded."""
    classes = config.architectures or []
    if any(name.endswith("ForCausalLM") for name in classes):
        return
    if config.is_encoder_decoder:
        raise WordbetError(f"it is an encoder-decoder ({config.model_type}), which needs a source text. {USE_CAUSAL}")
    can_be_masked = type(config) in transformers.MODEL_FOR_MASKED_LM_MAPPING
    if can_be_masked and not (getattr(config, "is_decoder", False) or getattr(config, "causal", False)):
        raise WordbetError(
            f"it is a masked model ({config.model_type}), which fills gaps from both sides. {USE_CAUSAL}"
        )
    if type(config) not in transformers.MODEL_FOR_CAUSAL_LM_MAPPING and not hasattr(config, "auto_map"):
        raise WordbetError(f"it is no causal language model ({config.model_type}). {USE_CAUSAL}")


def _require(package: str, purpose: str) -> None:
    if find_spec(package) is None:
        raise WordbetError(extra_advice(EXTRA, package, purpose))


def _cause(error: Exception, name: str, options: CausalOptions) -> str:
    """Put what went wrong, and the remedy, in the terms of our own options."""
    chain = list(_causes(error))

    def is_due_to(kind: type[BaseException]) -> bool:
        return any(isinstance(each, kind) for each in chain)

    signing_in = "run `hf auth login` or set HF_TOKEN"
    first_line = (str(error).strip() or type(error).__name__).splitlines()[0]
    if is_due_to(hub_errors.GatedRepoError):
        return f"it is gated. Accept its terms on its page at huggingface.co, then {signing_in}."
    if is_due_to(hub_errors.RevisionNotFoundError):
        return f"it has no revision {options.revision!r}. Give a branch, a tag or a commit of that model."
    if is_due_to(hub_errors.RepositoryNotFoundError) or is_due_to(hub_errors.HFValidationError):
        others = " (or its base model or tokenizer)" if Path(name).exists() or options.tokenizer else ""
        return f"there is no folder or hub model of that name{others}. Check it; for a private model, {signing_in}."
    if is_due_to(hub_errors.LocalEntryNotFoundError):
        return (
            "it is not a folder or in the cache, and the hub cannot be reached or refuses it. "
            f"Check the name and the network; for a private model, {signing_in}."
        )
    if "trust_remote_code" in str(error):
        return "it would run code of its own. If you have read that code and trust it, add trust_remote_code=true."
    if is_out_of_memory(error):
        return f"it does not fit in memory. {SAVE_MEMORY}"
    if isinstance(error, ImportError):
        return f"it needs a package that is not installed. {' '.join(str(error).split())[:300]}"
    return first_line


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
