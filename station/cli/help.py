"""How the help is laid out: commands by job, and values in a user's words."""

from functools import partial
from typing import Any

JOBS = {
    "Try it, and look at files": ("demo", "inspect", "analyze"),
    "Set up a product": ("lut", "recipe", "spec"),
    "Test boards and cables": ("ingest", "watch", "benches", "refused", "withdraw"),
    "See the results": ("results", "lots", "alarms", "acknowledge", "gage", "dashboard"),
    "Release a lot": ("lot", "report", "log"),
    "Judge old tests again": ("reanalyze", "worker"),
    "Run the service": ("serve", "user", "token", "plant", "events", "subscription", "db"),
}
_WORDS = {"Path": "PATH", "str": "TEXT", "int": "N", "int range": "N"}


def by_job(commands: dict[str, Any]) -> dict[str, Any]:
    """Return the commands in the order of `JOBS`, each under its job."""
    places = [(job, name) for job, names in JOBS.items() for name in names]
    for job, name in places:
        commands[name].rich_help_panel = job
    return {name: commands[name] for _, name in places} | commands


def _value(parameter: Any, ctx: Any) -> str:
    if parameter.param_type_name == "argument" or parameter.is_flag:
        return ""
    shown: str = parameter.metavar or parameter.display_type(ctx).strip("<>")
    return _WORDS.get(shown, shown)


def _range(parameter: Any) -> str | None:
    if parameter.min is None:
        return None
    return f"{parameter.min} " + ("or more" if parameter.max is None else f"to {parameter.max}")


def hide_python_types(command: Any, ctx: Any) -> None:
    """Typer would show each value's type and range like <bool>, <list[Path]> or [1<=x<=8]."""
    for parameter in command.get_params(ctx):
        parameter.display_type_rich = partial(_value, parameter)
        parameter._get_number_range_help_str = partial(_range, parameter)
    for below in getattr(command, "commands", {}).values():
        hide_python_types(below, ctx)
