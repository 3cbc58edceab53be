"""The draft as commented TOML."""

import json
import math
import textwrap
from collections.abc import Iterator, Sequence
from statistics import median

from station.drafting.names import fields_in
from station.drafting.sets import SetFamily
from station.drafting.survey import Drafted
from station.names import counted, storable, visible
from station.recipes.metrics import METRICS
from station.recipes.patterns import FilePattern
from station.units import format_frequency, format_length, format_time

# No setting takes this for a value, so a draft that still has it is refused at that line.
BLANK = "FILL IN"
_BOUNDS = {
    "loss": ["max"],
    "insertion_loss": ["max"],
    "return_loss": ["min"],
    "mode_conversion": ["min"],
    "psnext_loss": ["min"],
    "psfext_loss": ["min"],
    "impedance": ["min", "max"],
    "delay": ["min", "max"],
    "skew": ["max"],
    "pair_skew": ["max"],
}


def _quoted(text: str) -> str:
    return json.dumps(visible(storable(text)), ensure_ascii=False)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(visible(storable(text)), 96, initial_indent="# ", subsequent_indent="# ")


def _range(values: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys(values))


def recipe_text(
    name: str, structures: Sequence[Drafted], patterns: Sequence[FilePattern], files: int
) -> str:
    lines = _comment(
        f"A draft from {counted(files, 'file')}. Check every line, and replace each {BLANK}. "
        "Without limits no test passes: it is `unjudged`, and its lot is held."
    )
    lines.append(f"name = {_quoted(name)}")
    by_text = {pattern.text: pattern for pattern in patterns}
    if len(patterns) == 1:
        lines += ["", *_files(structures[0], patterns[0])]
    for one in structures:
        plain = one.name.isascii() and one.name.replace("-", "").isalnum()
        lines += ["", f"[structures.{one.name if plain else _quoted(one.name)}]"]
        if len(patterns) > 1:
            lines += _files(one, by_text[one.pattern])
        lines += [f'kind = "{one.kind}"  # {one.why}', *_length(one), *_band(one), *_limits(one)]
        lines += _pairs(one)
    return "\n".join(lines) + "\n"


def _files(one: Drafted, pattern: FilePattern) -> list[str]:
    example = "/".join(one.example.parts[-pattern.text.count("/") - 1 :])
    fields = fields_in(pattern, one.example) or {}
    reading = ", ".join(f"{field} {value}" for field, value in fields.items())
    return [
        *_comment(f"Check this: it reads {example} as {reading}."),
        f"files = {_quoted(one.pattern)}",
    ]


def _length(one: Drafted) -> Iterator[str]:
    lengths = [_quoted(format_length(m)) for m in one.lengths_m]
    if lengths:
        yield "# From the names. The delay fits that roughly: check it against the drawing."
        yield f"lengths = [{', '.join(lengths)}]" if len(lengths) > 1 else f"length = {lengths[0]}"
    elif one.kind == "tdr":
        yield "# With its length, a trace that is broken part of the way along is noticed."
        yield f'# length = "{BLANK}"'
    else:
        delay, like = "", "4 in" if one.kind == "coupon" else "2 m"
        if delays := one.delays_s:
            delay = f" The delay is {_range([format_time(f(delays)) for f in (min, max)])}."
        yield from _comment(
            f'The file names give no reliable length. Write it like "{like}".{delay}'
        )
        yield f'length = "{BLANK}"'
    if one.kind == "coupon" and len(lengths) < 2:
        yield "# Name the probe's LUT entry. Without it, the loss includes the launches."
        yield f'# prober = "{BLANK}"'
    if one.kind == "coupon":
        yield "# The laminate's Dk chooses the LUT entry, and helps to notice a wrong length."
        yield f'# dk = "{BLANK}"'
    elif one.kind != "tdr":
        yield "# From the data sheet, like 0.66. A limit on `length` needs it."
        yield f'# velocity_factor = "{BLANK}"'
        yield '# Any fault fails a cable, unless you choose, as in: fail_on = ["open", "short"]'


def _pairs(one: Drafted) -> Iterator[str]:
    if one.kind != "assembly":
        return
    yield "# A specification adds its limits, and the parameters of ICN, ERL and COM."
    yield f'# spec = "{BLANK}"'
    if one.of_set:
        yield from _set(one.of_set, one.thru)
        return
    yield from _comment(
        "The wire map: each wire's near and far port, the positive wire first. "
        + "Most of the files are wired this way. Check it against the drawing." * bool(one.pairs)
    )
    for number, thru in enumerate(one.pairs or [BLANK], 1):
        yield f'pairs.{number} = "{thru}"'


def _set(family: SetFamily, thru: str | None) -> Iterator[str]:
    yield "# The port order of every file. Check it: a pair that differs has reversed polarity."
    yield f'thru = "{thru or BLANK}"'
    yield "# Check that {pair} is the victim in these names, and {aggressor} the driven pair."
    for key, value in family.roles.items():
        if isinstance(value, str):
            yield f"roles.{key} = {_quoted(value)}"
        else:
            yield "# Two pairs share one file of near-end crosstalk, which counts for both."
            yield f"roles.{key} = true"
    for name, own in family.pairs.items():
        lists = (f"{kind} = [{', '.join(map(_quoted, names))}]" for kind, names in own.items())
        yield f"pairs.{_quoted(name)} = {{ {', '.join(lists)} }}"


def _band(one: Drafted) -> Iterator[str]:
    if not one.bands_hz:
        return
    starts, stops = zip(*one.bands_hz, strict=True)
    ends = _range([format_frequency(f(stops)) for f in (min, max)])
    yield f"# The sweeps start at {format_frequency(min(starts))}, and stop at {ends}."
    if min(stops) == max(stops) > 0:
        # Rounded down to the digits that are written, so that these very sweeps reach it.
        step = 10.0 ** (math.floor(math.log10(stops[0])) - 4)
        stop = format_frequency(math.floor(stops[0] / step + 1e-6) * step)
        yield f'sweep_to = "{stop}"  # A shorter sweep is an error.'


def _limits(one: Drafted) -> Iterator[str]:
    raw = one.kind in ("cable", "assembly") or len(one.lengths_m) == 1
    yield from _comment(
        "Take each limit from the specification, and remove the # before it. The values at the "
        f"right are only a guide: they are from {counted(one.sampled, 'test')}"
        f"{', with the fixture not removed' * raw}."
    )
    if one.problems:
        yield from _comment(f"{len(one.problems)} of them gave no result. {one.problems[0]}")
    yield "limits = ["
    values = dict(one.values)
    if one.kind == "coupon" and not any(name == "loss" for name, _ in values):
        yield f'  # {{ metric = "loss", at = "{BLANK}", max = "{BLANK} dB/in" }},'
    values.setdefault(("impedance", None), [])
    for (name, hz), found in values.items():
        if name in _BOUNDS:
            unit, at = METRICS[name].unit, f', at = "{format_frequency(hz)}"' if hz else ""
            bounds = ", ".join(f'{side} = "{BLANK} {unit}"' for side in _BOUNDS[name])
            guide = ""
            if found:
                guide = f"  # {_range([f'{f(found):.4g}' for f in (min, max)])} {unit}"
                guide += f", median {median(found):.4g}" * (len(found) > 2)
            yield f'  # {{ metric = "{name}"{at}, {bounds} }},{guide}'
    yield "]"
