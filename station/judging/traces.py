"""The readings of a scope's waveform, or of a sweep of which only the impedance is wanted."""

import re

from station.analysis.measurement import FileSettings, Measurement
from station.analysis.tdr import (
    ProfileAnalysis,
    Recording,
    TdrSettings,
    analyze_trace,
)
from station.checklist import Checklist
from station.errors import InputError, about
from station.formats.text import RawFile
from station.formats.waveforms import Columns, read_waveform
from station.judging.readings import IMPEDANCES, Readings
from station.recipes.metrics import Reading, Wanted
from station.recipes.structure import Structure
from station.rf.tdr.line_checks import check_line_length

# Limits wholly above this are those of a pair, or of a 75 ohm line.
HIGHEST_SINGLE_OHM = 60.0


def tdr_settings(structure: Structure, checklist: Checklist) -> TdrSettings:
    file = FileSettings(
        structure.thru, structure.reference_ohm, structure.frequency_unit, checklist
    )
    return TdrSettings(
        structure.rise_time,
        structure.zone,
        line_s=structure.line,
        port=structure.port,
        mode=structure.mode,
        file=file,
        columns=Columns(structure.column, structure.quantity, structure.time_unit),
        length_m=None if structure.needs_sweep else structure.length,
    )


def gives_only_impedance(structure: Structure, source: Measurement | Recording) -> bool:
    """A coupon that is measured from one end has no loss to give."""
    if structure.only_impedance or isinstance(source, Recording):
        return True
    return structure.kind == "coupon" and source.sweep.ports == 1 and not structure.needs_sweep


def is_waveform(file: RawFile) -> bool:
    try:
        read_waveform(file, Columns(quantity="rho"))
    except InputError:
        return False
    return True


def in_recipe_words(message: str) -> str:
    """Name a waveform's settings as a recipe does, where a message names options."""
    return re.sub(
        r"(?<= )--(column|quantity|time-unit)\b",
        lambda option: f"`{option[1].replace('-', '_')}` in the recipe",
        message,
    )


class TraceReadings(Readings):
    def __init__(self, structure: Structure, source: Measurement | Recording) -> None:
        super().__init__(structure)
        analysis = analyze_trace(source, tdr_settings(structure, source.checklist))
        with about(source.file.name):
            if analysis.problem:
                raise analysis.problem
            assert isinstance(analysis, ProfileAnalysis)
            if structure.length and not structure.line:
                with source.checklist.item():
                    check_line_length(analysis.line, structure.length)
        assert analysis.zone
        self._set_zone(analysis.zone)
        self.method = "TDR waveform" if isinstance(source, Recording) else "TDR from a sweep"
        self.warnings += [in_recipe_words(f"{source.file.name}: {w}") for w in analysis.warnings]
        self.details = {"line": vars(analysis.line), "rise_time_s": analysis.trace.rise_time_s}
        if isinstance(source, Recording) and source.content.waveform.quantity != "ohm":
            self._doubt_reference(analysis.trace.reference_ohm)

    def _doubt_reference(self, assumed_ohm: float) -> None:
        """Volts and rho do not tell a pair from a single line, whose ohms are half as many."""
        structure = self.structure
        if not structure.reference and any(
            (limit.lower or 0) > HIGHEST_SINGLE_OHM for limit in structure.limits
        ):
            self.warnings.append(
                f"The waveform is not in ohms, and is referred to {assumed_ohm:g} ohm. State "
                '`reference` in the recipe: "100 ohm" for a differential trace.'
            )

    def recorded(self) -> list[Wanted]:
        return list(IMPEDANCES)

    def _read(self, name: str, frequency_hz: float | None) -> Reading:
        return Reading(None, remark=f"A TDR trace gives no {name}.")
