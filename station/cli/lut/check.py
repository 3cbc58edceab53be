"""The `station lut` commands that ask whether the table can be trusted."""

from datetime import timedelta
from typing import Annotated

import typer

from station.cli import options
from station.cli.lut.show import ErrorLength, OnlyProber
from station.cli.output import NOTHING, number, print_json, print_remarks, print_table, say
from station.errors import InputError
from station.lut import check_defaults
from station.names import some_of
from station.units import (
    DAY_S,
    DURATION,
    FREQUENCY,
    LOSS_PER_INCH,
    PERCENT,
    format_frequency,
    format_length,
)

MOST_ENTRIES_SHOWN = 10


def check(
    prober: OnlyProber = None,
    length: ErrorLength = check_defaults.LENGTH_M,
    at: options.At = None,
    tolerance: Annotated[
        float,
        options.quantity(
            of=LOSS_PER_INCH,
            metavar="LOSS",
            help="Suggest new entries where the error of a look-up is above this.",
            show_default=f"{check_defaults.TOLERANCE_DB_PER_IN}dB/in",
        ),
    ] = check_defaults.TOLERANCE_DB_PER_IN,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Predict each entry from the others, check passivity, and say where an entry is missing.

    Example: `station lut check --prober gssg-450 --length 2in --at 16GHz`
    """
    from station.operations.lut_checks import check_table

    found = check_table(db, prober, length, at, tolerance)
    if as_json:
        print_json(found)
        return
    predicted = sorted(found.predicted(), key=lambda entry: -entry.worst_db_per_in)
    if not predicted:
        at_text = some_of(map(format_frequency, found.frequencies_hz))
        say(
            f"At {at_text}, interpolation cannot be checked. That needs an entry that lies "
            "between two others, and a frequency inside their band (--at)."
        )
    else:
        say(
            f"{len(predicted)} of {len(found.entries)} entries can be predicted from the others. "
            f"The largest errors, in dB/in on {format_length(length)}:"
        )
        print_table(
            ["Entry", "Prober", "Key", "Origin", *map(format_frequency, found.frequencies_hz)],
            [
                [
                    str(e.entry_id),
                    e.prober,
                    e.key,
                    e.origin,
                    *(number(v, ".4f") for v in e.errors_db_per_in),
                ]
                for e in predicted[:MOST_ENTRIES_SHOWN]
            ],
        )
    for entry in found.entries:
        if not entry.passive:
            say(
                f"Entry {entry.entry_id} is not passive: it gains up to "
                f"{entry.largest_gain_db:.2f} dB. Compare its loss with two lengths of another "
                "board. If they disagree, calibrate and build it again."
            )
        if entry.resonance_hz:
            say(f"Entry {entry.entry_id} resonates from {format_frequency(entry.resonance_hz)}.")
    if all(entry.passive for entry in found.entries):
        say("Every entry is passive.")
    for gap in found.suggestions:
        say(
            f"Add an entry at {gap.prober} {gap.key}: a look-up there may be off by "
            f"{gap.expected_error_db_per_in:.3f} dB/in."
        )
    if predicted and not found.suggestions:
        say(f"No look-up between them should be off by more than {tolerance:g} dB/in.")


def _known(text: str) -> tuple[float, float]:
    frequency, equals, loss = text.partition("=")
    if not equals:
        raise InputError(f"'{text}' has no frequency. Write it like 8GHz=0.62dB/in.")
    return FREQUENCY.parse_positive(frequency), LOSS_PER_INCH.parse_positive(loss)


def verify(
    files: options.Coupons,
    prober: options.Prober = None,
    dk: options.Dk = None,
    df: options.Df = None,
    via_through: options.ViaThrough = None,
    via_stub: options.ViaStub = None,
    axis: options.Axis = None,
    known: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FREQ=LOSS",
            help="The coupon's true loss, like 8GHz=0.62dB/in. It is kept for later checks. "
            "By default, the loss at its first check.",
        ),
    ] = None,
    coupon: Annotated[
        str, typer.Option(metavar="NAME", help="The check coupon's name.")
    ] = "default",
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="The station whose probe this is.")
    ] = None,
    tolerance: Annotated[
        float, options.quantity(of=PERCENT, metavar="PERCENT", help="How far the loss may be off.")
    ] = 3.0,
    valid_for: Annotated[
        float,
        options.quantity(
            of=DURATION,
            metavar="TIME",
            help="The time until the next check is due.",
            show_default="7d",
        ),
    ] = 7 * DAY_S,
    tested_at: options.TestedAt = None,
    thru: options.PortOrder = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    fail_on_verdict: options.FailOnVerdict = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Check a probe: measure a coupon of known loss, and store the outcome.

    Example: `station lut verify check.s4p=4in --prober gssg-450 --station bench-1`
    """
    from station.formats.times import parse_time
    from station.lut.verify import CheckPlan, finding
    from station.operations.lut_checks import verify_prober

    if len(files) != 1:
        raise typer.BadParameter("give one check coupon.")
    key = options.needed(options.key(prober, dk, df, via_through, via_stub, axis))
    known_db_per_in = dict(map(options.usage(_known), known or ()))
    validity = timedelta(days=min(valid_for / DAY_S, timedelta.max.days))
    plan = CheckPlan(coupon, station, known_db_per_in, tolerance, validity)
    settings = options.file_settings(thru, None, frequency_unit, accept)
    checked_at = options.usage(parse_time)(tested_at)
    with options.misuse():
        outcome = verify_prober(db, key, files[0], settings, plan, checked_at)
    if as_json:
        print_json(outcome)
    else:
        print_table(
            ["Frequency", "Measured (dB/in)", "Known (dB/in)"],
            [
                [
                    format_frequency(p["frequency_hz"]),
                    number(p["loss_db_per_in"]),
                    number(p["known_db_per_in"]),
                ]
                for p in outcome.points
            ],
        )
        due = f"The next check is due on {outcome.due_at:%Y-%m-%d}."
        if outcome.set_known_loss:
            say(f"This is the coupon's first check, so its loss is kept as the known loss. {due}")
        elif outcome.passed:
            say(f"Passed: {finding(outcome)}. {due}")
        else:
            say(f"FAILED: {finding(outcome)}. Clean or replace the probe, and check again.")
        print_remarks(outcome)
    if fail_on_verdict and not outcome.passed:
        raise typer.Exit(options.FAILED_BOARD)


def wear(
    prober: OnlyProber = None, db: options.Database = "", as_json: options.Json = False
) -> None:
    """List the stored checks, oldest first, to show how a probe wears.

    Example: `station lut wear --prober gssg-450`
    """
    from station.operations.lut_checks import list_checks

    checks = list_checks(db, prober)
    if as_json:
        print_json(checks)
    elif not checks:
        say("No checks yet. Make one with `station lut verify`.")
    else:
        print_table(
            ["Checked (UTC)", "Prober", "Station", "Coupon", "Off by", "Outcome", "Next due"],
            [
                [
                    f"{c.checked_at:%Y-%m-%d %H:%M}",
                    c.prober,
                    c.station or NOTHING,
                    c.coupon,
                    number(c.deviation_pct, "+.1f", "%"),
                    "pass" if c.passed else "fail",
                    f"{c.due_at:%Y-%m-%d}",
                ]
                for c in checks
            ],
        )
