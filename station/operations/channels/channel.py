"""A victim's ICN, FOM_ILD, ERL and COM, and its margins to a specification's limits."""

from collections.abc import Sequence
from dataclasses import dataclass

from station.analysis import channel
from station.analysis.aggressors import read_channel
from station.analysis.measurement import FileSettings
from station.checklist import Remarks
from station.errors import InputError, MeasurementError
from station.operations.channels.margins import LimitMargin, margin_to
from station.operations.channels.specs import load_spec
from station.operations.files import raw_file
from station.operations.inputs import Source
from station.rf.channels.com import ComCase


@dataclass(frozen=True)
class ChannelReport(Remarks):
    """A metric is None if the specification has no parameters for it, or a remark says why."""

    spec: str
    icn_mv: float | None
    next_mv: float | None
    fext_mv: float | None
    fom_ild_db: float | None
    erl_db: float | None
    com_db: float | None
    erl_ends_db: tuple[float, ...]
    com_cases: tuple[ComCase, ...]
    limits: tuple[LimitMargin, ...]
    unconfirmed: tuple[str, ...]
    thru: tuple[tuple[int, int], ...]


def analyze_channel(
    through: Source,
    near: Sequence[Source],
    far: Sequence[Source],
    spec_name: str,
    settings: FileSettings,
    com: bool = False,
) -> ChannelReport:
    """Raise if the files give nothing of what the specification is about."""
    spec, checklist = load_spec(spec_name).spec, settings.checklist
    files = read_channel(
        raw_file(through), [*map(raw_file, near)], [*map(raw_file, far)], settings, spec.reference
    )
    victim = files.victim
    found = channel.analyze_channel(
        victim.network, files.near, files.far, spec, com=com, doubtful_hz=victim.doubtful_hz
    )
    limits = tuple(margin_to(limit, files, found) for limit in spec.limits)
    asked = [
        outcome
        for outcome, wanted in (
            (found.icn_mv, spec.icn and (near or far)),
            (found.fom_ild_db, spec.icn),
            (found.erl_db, spec.erl),
            (found.com_db, com),
        )
        if wanted
    ]
    lacking = [outcome.reason for outcome in asked]
    lacking += [row.reason for row in limits if row.value is None and (com or row.metric != "com")]
    reasons = channel.by_cause(lacking)
    values = [*(outcome.value for outcome in asked), *(row.value for row in limits)]
    if all(value is None for value in values):
        if reasons:
            raise MeasurementError(f"{victim.name}: {' '.join(reasons)}")
        raise InputError(f"{spec.name} has parameters only for COM. Add --com.")
    warnings = [*files.warnings, *reasons, *filter(None, (one.warning for one in asked))]
    absent = [option for option, given in (("--next", near), ("--fext", far)) if not given]
    noisy = (("ICN", found.icn_mv), ("COM", found.com_db))
    if absent and (titles := [title for title, one in noisy if one.value is not None]):
        warnings.append(
            f"No file was given with {' or '.join(absent)}, so that crosstalk is left out of "
            f"{' and '.join(titles)}. A limit on {'them' if titles[1:] else 'it'} can fail, but "
            "cannot pass. Give every aggressor that the channel has."
        )
    elif spec.icn and not (near or far):
        checklist.note("ICN needs crosstalk files. Give them with --next and --fext.")
    if spec.com and not com:
        checklist.note("COM is computed only with --com.")
    return ChannelReport(
        spec=spec.name,
        icn_mv=found.icn_mv.value,
        next_mv=found.next_mv.value,
        fext_mv=found.fext_mv.value,
        fom_ild_db=found.fom_ild_db.value,
        erl_db=found.erl_db.value,
        com_db=found.com_db.value,
        erl_ends_db=found.erl_ends_db,
        com_cases=found.com_cases,
        limits=limits,
        unconfirmed=spec.unconfirmed,
        thru=victim.measurement.thru.paths,
        **vars(checklist.remarks(warnings)),
    )
