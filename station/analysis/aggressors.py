"""A victim and its aggressors, from one file each, as differential two-ports at one reference."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from station.analysis.measurement import (
    CheckedTwoPort,
    FileSettings,
    Measurement,
    checked_two_port,
    examine,
    read_measurement,
)
from station.checklist import Check
from station.errors import InputError, about
from station.formats.text import RawFile
from station.rf.channels.crosstalk import (
    comes_early,
    gives_differential_term,
    is_unloaded,
    legs_are_parted,
    pairs_look_split,
)
from station.rf.checks.sweep import FAINT_AT_DC, MOST_POWER, near_dc
from station.rf.networks.network import TwoPort, decibels
from station.rf.networks.phase import delay_s
from station.rf.networks.ports import FOUR_PORT_ORDERS, two_port


@dataclass(frozen=True, eq=False)
class ChannelFiles:
    victim: CheckedTwoPort
    near: tuple[TwoPort, ...]
    far: tuple[TwoPort, ...]
    warnings: tuple[str, ...]


def read_channel(
    through: RawFile,
    near: Sequence[RawFile],
    far: Sequence[RawFile],
    settings: FileSettings,
    reference_ohm: float,
) -> ChannelFiles:
    """A crosstalk file has no through path to show its port order, so it takes the victim's."""
    victim = checked_two_port(_as_pair(read_measurement(through, settings), reference_ohm))
    warnings = list(victim.warnings)
    if victim.measurement.sweep.ports == 4:
        settings = replace(settings, thru=settings.thru or victim.measurement.thru)
    files, networks = [*near, *far], []
    for file in files:
        measurement = _as_pair(read_measurement(file, settings), reference_ohm)
        with about(file.name):
            if measurement.sweep.ports == 4 and not (settings.thru or measurement.content.thru):
                raise InputError(
                    "its port order cannot be taken from a through file of two ports. "
                    "State it with --thru."
                )
            networks.append(_coupling(measurement, victim.measurement))
        warnings += measurement.warnings
    for (i, a), (j, b) in combinations(enumerate(networks), 2):
        if np.array_equal(a.s21, b.s21):
            same = f"{files[i].name} and {files[j].name} hold the same measurement"
            if i < len(near) <= j:
                raise InputError(f"{same}, which cannot be both near-end and far-end crosstalk.")
            warnings.append(f"{same}, so it counts twice. Check that no aggressor is missing.")
    victim_s = delay_s(victim.network.frequency_hz, victim.network.s21)
    warnings += [
        f"{file.name}: most of it arrives long before the victim's signal, as near-end crosstalk "
        "does. Check whether it belongs with --next."
        for file, network in zip(far, networks[len(near) :], strict=True)
        if comes_early(network, victim_s)
    ]
    return ChannelFiles(
        victim, tuple(networks[: len(near)]), tuple(networks[len(near) :]), tuple(warnings)
    )


def _as_pair(measurement: Measurement, reference_ohm: float) -> Measurement:
    """Analysers write a differential two-port with the reference of one of their own ports."""
    content, sweep = measurement.content, measurement.sweep
    if sweep.ports == 2 and not content.differential and sweep.reference_ohm == 50:
        warning = (
            "has two ports of 50 ohm, and was taken as a pair's differential mode at 100 ohm. "
            "If that is wrong, give the four-port file."
        )
        content = replace(
            content,
            sweep=replace(sweep, reference_ohm=100.0),
            warnings=(*content.warnings, warning),
        )
    return replace(measurement, content=content, reference_ohm=reference_ohm)


def _coupling(measurement: Measurement, victim: Measurement) -> TwoPort:
    sweep = measurement.sweep
    network = examine(replace(measurement, contradicted_by=None), ports_at_two_ends=False).network
    if not isinstance(network, TwoPort) or not network.s21.any():
        raise Check.NOT_MEASURED.failed(
            "holds no coupling from one pair to another",
            "Measure from the aggressor's transmitter to the victim's receiver.",
        )
    passed = near_dc(network)[0]
    # In another port order, the wires of a pair with no ground seem to pass half of the wave.
    others = [near_dc(two_port(sweep, order))[0] for order in FOUR_PORT_ORDERS * (sweep.ports == 4)]
    with measurement.checklist.item():
        if passed > FAINT_AT_DC or max(others, default=0) > MOST_POWER:
            raise Check.CROSSTALK.failed(
                f"holds a through path ({decibels(max(passed, *others, 0)):.1f} dB at the lowest "
                "frequencies), and not crosstalk",
                "Give the through file first, and only crosstalk files with --next and --fext.",
            )
    check_coupling(measurement, network, victim)
    return network


def check_coupling(measurement: Measurement, network: TwoPort, victim: Measurement) -> None:
    """Raise where a crosstalk file shows the bench, and not the coupling between two pairs."""
    sweep, (sent, received) = measurement.sweep, np.array(measurement.thru.paths).T - 1
    finished = measurement.content.finished
    # A two-port that was measured one way only has been given the other.
    finished = finished | finished.T if sweep.ports == 2 else finished
    if not gives_differential_term(finished[np.ix_(received, sent)]):
        raise Check.NOT_MEASURED.failed(
            "holds only a part of the coupling",
            "Measure from both wires of the aggressor to both of the victim, over the whole sweep.",
        )
    with measurement.checklist.item():
        if is_unloaded(network):
            raise Check.CONTACT.failed(
                "most of the wave is reflected, as if a pair were not connected",
                "Connect both pairs, put loads on their other ends, and measure again.",
            )
    if sweep.ports != 4:
        return
    with measurement.checklist.item():
        if pairs_look_split(sweep, measurement.thru) or (
            victim.sweep.ports == 4
            and legs_are_parted(sweep, measurement.thru, victim.sweep, victim.thru)
        ):
            raise Check.PORT_ORDER.failed(
                f"in the port order {measurement.thru}, the coupling within each pair would count "
                "as crosstalk",
                "Save every crosstalk file in the port order of the through file.",
            )
