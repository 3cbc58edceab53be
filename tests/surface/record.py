"""The public surface, as one line for each thing that a program may rely on.

For a release: `python -m tests.surface.record > tests/surface/released/VERSION.txt`.
"""

import contextlib
import dataclasses
import inspect
import json
import sqlite3
import tempfile
import typing
from collections.abc import Iterator
from pathlib import Path

import typer.main
from typer.testing import CliRunner

import station
from station.actor import Role
from station.bundled import bundled
from station.cli.main import app
from station.server.app import create_app
from station.server.monitoring import HEALTH
from station.server.settings import Settings
from station.server.table import route_table
from station.web.settings import SIGN_IN, SIGN_OUT
from tests.surface import tour


def commands(command=None, path="station"):
    """Yield each command with its full name."""
    command = command or typer.main.get_command(app)
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [choice for inner in typing.get_args(annotation) for choice in choices(inner)]


def command_line():
    for path, command in commands():
        yield f"command {path}"
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield from (f"argument {path} {position + 1}" for position in range(len(arguments)))
        for option in (p for p in command.params if p not in arguments):
            for flag in (*option.opts, *option.secondary_opts):
                yield f"option {path} {flag}"
                for choice in choices(option.type_descriptor.annotation):
                    yield f"option {path} {flag} {choice}"
                if not option.required:
                    yield f"option {path} {flag} may be left out"


def keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")


def run(words):
    return CliRunner().invoke(app, words, input="a password\n", catch_exceptions=False)


def outputs(demo):
    known = dict(commands())
    for words in tour.prepare(demo):
        name = next(n for count in (2, 1) if (n := " ".join(["station", *words[:count]])) in known)
        if any("--json" in option.opts for option in known[name].params):
            result = run([*words, "--json"])
            assert result.stdout, f"{name}: {result.stderr}"
            yield from (f"json {name} {key}" for key in keys(json.loads(result.stdout)))
        else:
            assert run(words).exit_code == 0
    header = run(["results", "--lot", "SIM-07", "--csv"]).stdout.splitlines()[0]
    yield from (f"csv station results {column}" for column in header.split(","))


def views():
    with contextlib.closing(sqlite3.connect("station.db")) as database:
        for (view,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'view'"):
            for column in database.execute(f"SELECT * FROM {view} LIMIT 0").description:
                yield f"view {view} {column[0]}"


def attributes(value, path):
    if dataclasses.is_dataclass(value):
        # A field that is not in the JSON is internal.
        for field in (f for f in dataclasses.fields(value) if f.metadata.get("json", True)):
            yield f"{path}.{field.name}"
            yield from attributes(getattr(value, field.name), f"{path}.{field.name}")
    elif isinstance(value, list | tuple):
        for item in value:
            yield from attributes(item, f"{path}[]")


def python():
    for name in station.__all__:
        yield f"python {name}"
        value = getattr(station, name)
        if inspect.isclass(value):
            yield from (f"python {name} is a {base.__name__}" for base in value.__mro__[1:])
        elif callable(value):
            for place, parameter in enumerate(inspect.signature(value).parameters.values()):
                yield f"python {name}({parameter.name})"
                if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                    yield f"python {name}({parameter.name}) is argument {place + 1}"
                if parameter.default is not parameter.empty:
                    yield f"python {name}({parameter.name}) may be left out"
    for name, arguments, keywords in tour.CALLS:
        if name in station.__all__:
            yield from returned(getattr(station, name)(*arguments, **keywords), f"python {name}()")


def returned(value, path):
    yield from attributes(list(value) if isinstance(value, Iterator) else value, path)
    yield from (f"{path}[{column}]" for column in getattr(value, "columns", ()))
    if hasattr(value, "to_network"):
        yield f"{path}.to_network()"


def routes():
    for page in (bundled("dashboard") / "views").glob("*.py"):
        yield f"route /{page.stem}"
    yield from (f"route {path}" for path in (HEALTH, SIGN_IN, SIGN_OUT))
    service = create_app(Settings("station.db"))
    for rule in route_table(service):
        route = f"route {rule.method} {rule.path}"
        yield from (f"{route} lets in {role}" for role in Role if role.covers(rule.role))
    document = service.openapi()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            for parameter in operation.get("parameters", ()):
                yield f"{route} ?{parameter['name']}"
                if not parameter["required"]:
                    yield f"{route} ?{parameter['name']} may be left out"
            bodies = {
                "takes": operation.get("requestBody"),
                "gives": operation["responses"].get("200"),
            }
            for verb, body in bodies.items():
                yield from (f"{route} {verb} {key}" for key in properties(body, document))


def properties(schema, document, path=""):
    """Yield the keys that a part of the OpenAPI document describes."""
    if isinstance(schema, list):
        for item in schema:
            yield from properties(item, document, path)
    elif isinstance(schema, dict):
        for key, value in schema.items():
            if key == "$ref":
                named = document["components"]["schemas"][value.rpartition("/")[2]]
                yield from properties(named, document, path)
            elif key == "properties":
                for name, inner in value.items():
                    yield f"{path}.{name}"
                    yield from properties(inner, document, f"{path}.{name}")
            else:
                yield from properties(value, document, path + "[]" * (key == "items"))


def surface(demo):
    """Work in the current folder, which must be empty."""
    return {*command_line(), *outputs(demo), *views(), *python(), *routes()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        assert run(["demo", "--folder", "made"]).exit_code == 0
        print(*sorted(surface(Path("made").absolute())), sep="\n")
