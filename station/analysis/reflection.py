"""From a sweep to the network whose first port is looked into: one port, one mode, checked."""

from dataclasses import dataclass, replace
from typing import Literal

from station.analysis.measurement import Measurement, check_path, examine
from station.checklist import FailedCheckError
from station.errors import InputError
from station.names import counted
from station.rf.checks.sweep import is_joined
from station.rf.networks.network import Sweep, TwoPort
from station.rf.networks.ports import mixed_mode, pair_end
from station.units import format_frequency

Mode = Literal["single", "differential", "common"]

# The ports' reference in each mode, as a multiple of the single-ended one.
_REFERENCE_RATIO = {"differential": 2.0, "common": 0.5}


@dataclass(frozen=True, eq=False)
class Reflection:
    network: Sweep
    """A `TwoPort` where there is a through path, and else a one-port."""
    mode: Mode
    warnings: tuple[str, ...] = ()


def _seen_from(sweep: Sweep, near: int, far: int, mode: Mode) -> Sweep:
    """Return the path from one port to another, or the first alone if nothing passes."""
    if not is_joined(sweep, near, far):
        return replace(sweep, s=sweep.s[:, near - 1 : near, near - 1 : near])
    ports = [near - 1, far - 1]
    s = sweep.s[:, ports][:, :, ports]
    return TwoPort(sweep.frequency_hz, s, sweep.reference_ohm, mode == "differential")


def choose_reflection(
    measurement: Measurement, port: int, mode: Mode | None, order_stated: bool
) -> Reflection:
    """Return what a TDR at `port` sees. A four-port is differential unless `mode` says otherwise.

    A two-port in a mode of a pair is taken as the two legs at one end of that pair.
    """
    sweep, thru, own_mode = measurement.sweep, measurement.thru, measurement.content.differential
    # A stated mode also says how a two-port is wired.
    at_two_ends = mode is None or own_mode or sweep.ports == 4
    mode = mode or ("differential" if sweep.ports == 4 or own_mode else "single")
    if not 1 <= port <= sweep.ports:
        raise InputError(f"has {counted(sweep.ports, 'port')}, so there is no port {port}.")
    if own_mode and mode != "differential":
        raise InputError(f"holds only the differential mode, so it has no {mode} one.")
    if sweep.ports == 1 and mode != "single" and not own_mode:
        raise InputError(f"has one port, and the {mode} mode needs both legs of the pair.")
    as_it_is = own_mode or mode == "single"
    examined = examine(measurement, at_two_ends)
    measurement.require_reflection(port)
    if doubtful_hz := examined.doubts.spans_hz:
        # A transform cannot leave points out. An impedance rests on the lower frequencies.
        measurement.checklist.note(
            f"{measurement.file.name}: gain or non-reciprocity from "
            f"{format_frequency(min(doubtful_hz)[0])} up may distort the profile's fine detail."
        )
    ratio = 1 if as_it_is else _REFERENCE_RATIO[mode]
    if measurement.reference_ohm:
        sweep = sweep.renormalized(measurement.reference_ohm / ratio)
    if sweep.ports == 1:
        return Reflection(sweep, mode)
    path = next(path for path in thru.paths if port in path)
    end = path.index(port)
    if as_it_is:
        network = _seen_from(sweep, port, path[1 - end], mode)
    elif sweep.ports == 2:
        measurement.require_reflection(3 - port)
        return Reflection(pair_end(sweep, mode == "common"), mode)
    else:
        assert isinstance(examined.network, TwoPort)
        if is_joined(examined.network) or not order_stated:
            _check_pair(measurement, examined.network)
        modes = Sweep(sweep.frequency_hz, mixed_mode(sweep, thru), sweep.reference_ohm * ratio)
        first = 1 if mode == "differential" else 3
        network = _seen_from(modes, first + end, first + 1 - end, mode)
    if network.ports == 1 and measurement.content.measured[path[1 - end] - 1, port - 1]:
        said = "has no through path, so the line's end is taken from its reflection."
        if not order_stated:
            advice = "If both ends were to be connected, reseat and measure again."
            return Reflection(network, mode, (f"{said} {advice}",))
        measurement.checklist.note(f"{measurement.file.name}: {said}")
    return Reflection(network, mode)


def _check_pair(measurement: Measurement, network: TwoPort) -> None:
    try:
        check_path(measurement, network)
    except FailedCheckError as error:
        raise error.check.failed(
            error.finding,
            f"{error.advice} To see where a leg is broken, use --mode single with its --port. "
            "For a pair that is open at its far end, state the port order with --thru.",
        ) from error
