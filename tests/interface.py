"""What the product offers today: its commands, flags and routes."""

import inspect
import re
from pkgutil import resolve_name

import typer

from wordbet.cli.main import build_app
from wordbet.lm.kinds import BYTE_KINDS, KINDS, find_any_kind

PUBLIC_NAMES = [
    "wordbet.evaluate",
    "wordbet.score",
    "wordbet.client.Client",
    "wordbet.client.ServerError",
    "wordbet.base.errors.WordbetError",
    "wordbet.lm.model.LanguageModel",
    "wordbet.lm.model.Edges",
    "wordbet.text.vocabulary.read_vocabulary",
]


def commands():
    """Each command, as it is typed, with its flags. Each kind of `train` counts as one."""

    def walk(group, prefix):
        for name, command in group.commands.items():
            if hasattr(command, "commands"):
                yield from walk(command, f"{prefix}{name} ")
            else:
                yield prefix + name, {flag for each in command.params for flag in each.opts if flag.startswith("--")}

    found = dict(walk(typer.main.get_command(build_app()), ""))
    for kind in KINDS | BYTE_KINDS:
        options = {"--" + name.replace("_", "-") for name in find_any_kind(kind).options.model_fields}
        found[f"train {kind}"] = found["train"] | options
    return found


def routes(server):
    """Each described route, with the names of its parameters."""
    return {
        f"{method.upper()} {path}": {parameter["name"] for parameter in operation.get("parameters", [])}
        for path, operations in server.app.openapi()["paths"].items()
        for method, operation in operations.items()
    }


def python_names():
    """Each public function or method, with its arguments."""
    found = {}
    for name in PUBLIC_NAMES:
        value = resolve_name(name)
        members = vars(value).items() if inspect.isclass(value) else [("", value)]
        for member, function in members:
            if inspect.isfunction(function) and re.fullmatch("__init__|(?!_).*", member):
                found[f"{name}.{member}".rstrip(".")] = set(inspect.signature(function).parameters) - {"self"}
    return found
