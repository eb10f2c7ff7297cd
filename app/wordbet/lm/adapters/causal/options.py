"""What may follow the name in `hf:NAME,option=value,...`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from pydantic import BaseModel, ConfigDict, NonNegativeInt, PositiveInt, ValidationError, field_validator

from wordbet.base.errors import WordbetError, describe_invalid
from wordbet.base.installation import extra_advice
from wordbet.base.notices import notify
from wordbet.text.style import WrittenLanguage

SAVE_MEMORY = "Try dtype=bfloat16 or device_map=auto."
USE_CAUSAL = "Use a model that predicts the next token, such as openai-community/gpt2."
EXTRA = "hf"

# The options that only one game has.
OWN_OPTIONS = {"words": {"nodes", "language", "lowercase", "unescape"}, "bytes": {"window", "overlap", "lanes"}}


class CausalOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_min_length=1)

    nodes: NonNegativeInt | Literal["auto"] | None = "auto"  # None reads every prefix
    batch: PositiveInt = 16
    dtype: Literal["auto", "float32", "bfloat16", "float16", "float64"] | None = None
    device: str | None = None
    device_map: Literal["auto", "balanced", "balanced_low_0", "sequential"] | None = None
    revision: str | None = None
    gguf: str | None = None
    tokenizer: str | None = None
    start: str | None = None
    trust_remote_code: bool = False
    language: WrittenLanguage | None = None
    lowercase: bool | None = None
    unescape: bool = True
    window: PositiveInt | None = None
    overlap: PositiveInt | None = None
    lanes: PositiveInt | None = None

    @field_validator("nodes", mode="before")
    @classmethod
    def _read_all(cls, written: object) -> object:
        if isinstance(written, str) and not (written.isdecimal() or written in ("all", "auto")):
            raise ValueError("give a whole number, or all")
        return None if written == "all" else written


def parse_name(written: str, game: Literal["words", "bytes"] = "words") -> tuple[str, CausalOptions]:
    """Split `NAME,option=value,...`."""
    name, *assignments = (part.strip() for part in written.split(","))
    foreign = OWN_OPTIONS["bytes" if game == "words" else "words"]
    known = [option for option in CausalOptions.model_fields if option not in foreign]
    example = "nodes=N,dtype=bfloat16" if game == "words" else "window=N,dtype=bfloat16"
    usage = f"Write hf:NAME, or add options as in hf:NAME,{example}. The options are {', '.join(known)}."
    if not name or not all("=" in assignment for assignment in assignments):
        raise WordbetError(usage)
    values = {}
    for assignment in assignments:
        option, _, value = assignment.partition("=")
        option = option.strip().replace("-", "_")
        if option not in known:
            where = f" in the game of {game}" if option in foreign else ""
            raise WordbetError(f"There is no option {option!r}{where}. {usage}")
        values[option] = value.strip()
    try:
        options = CausalOptions.model_validate(values)
    except ValidationError as error:
        raise WordbetError(f"{describe_invalid(error)}. {usage}") from None
    if options.device and options.device_map:
        raise WordbetError("Give `device` or `device_map`, not both.")
    return name, options


@contextmanager
def importing_the_extra(name: str) -> Iterator[None]:
    """Put this around the imports that the model of this name needs, which are slow and may be lacking."""
    notify(f"Loading hf:{name}. This can take a minute, and longer if it has to be downloaded.")
    try:
        yield
    except ModuleNotFoundError as error:
        raise WordbetError(extra_advice(EXTRA, error.name or "a package", "An hf: model")) from None
