"""The rows of the dashboard's tables, whose keys are their columns' titles."""

from collections.abc import Iterable

from station.db.faults import PlacedFault
from station.db.provenance import UsedLookup
from station.db.refusals import RefusalRecord
from station.db.results import FaultRecord, Result
from station.lut.entries import key_of
from station.lut.records import CheckRecord, EntryRecord
from station.lut.self_check import TableCheck
from station.quality.lot import Distribution
from station.quality.records import series_title
from station.quality.trends import Point, Trend
from station.reports.messages import in_brief
from station.reports.table_charts import axis_title, origin_text
from station.reports.verdicts import limits_text, marked
from station.units import format_frequency
from station.verdicts import fault_name

Row = dict[str, object]


def refusal_row(refusal: RefusalRecord) -> Row:
    return {
        "ID": refusal.id,
        "Product": refusal.product,
        "Computer": refusal.host,
        "Refused": refusal.refused_at,
        "Cause": refusal.reason,
    }


def point_row(point: Point, unit: str) -> Row:
    lowest, highest = point.extremes
    return {
        "Lot": point.lot.name,
        "Started": point.lot.started_at,
        "Boards": point.moments.count,
        f"Mean ({unit})" if unit else "Mean": point.moments.mean,
        "σ": point.moments.sigma,
        "Lowest": lowest,
        "Highest": highest,
        "Signals": "; ".join(point.signals),
        "Likely cause": point.cause and point.cause.text,
        "Change": point.change,
    }


def pair_trend_row(trend: Trend) -> Row:
    capability, unit = trend.capability, trend.series.unit
    lowest, highest = zip(*(point.extremes for point in trend.points), strict=True)
    return {
        "Pair": trend.series.pair,
        "Cables": capability.count,
        f"Mean ({unit})" if unit else "Mean": capability.mean,
        "σ": capability.sigma,
        "Lowest": min(lowest),
        "Highest": max(highest),
        "Cpk": capability.cpk,
        "Ppk": capability.ppk,
    }


def distribution_row(found: Distribution) -> Row:
    capability = found.capability
    return {
        "Metric": series_title(found.series, unit=True),
        "Limits": limits_text(found.lower_limit, found.upper_limit)
        + " (mixed)" * found.mixed_limits,
        "Boards": capability.count,
        "Mean": capability.mean,
        "σ": capability.sigma,
        "Lowest": min(found.values),
        "Highest": max(found.values),
        "Cp": capability.cp,
        "Cpk": capability.cpk,
        "Pp": capability.pp,
        "Ppk": capability.ppk,
    }


def history_row(result: Result) -> Row:
    return {
        "Structure": result.structure,
        "Tested": result.tested_at,
        "Verdict": marked(result.verdict),
        "Station": result.station,
        "Operator": result.operator,
        "Recipe version": result.recipe_version,
        "Reason": result.reason and in_brief(result.reason),
    }


def fault_row(fault: FaultRecord | PlacedFault) -> Row:
    whose: Row = {}
    if isinstance(fault, PlacedFault):
        whose = {"Lot": fault.lot, "Serial": fault.serial, "Structure": fault.structure}
    return whose | {
        "Kind": fault_name(fault.kind),
        "Pair": fault.pair,
        "Pins": fault.pins,
        "Position (m)": fault.position_m,
        "Leg": fault.leg,
        "Step (Ω)": fault.step_ohm,
        "Resistance (Ω)": fault.resistance_ohm,
        "Γ/fc (ps)": fault.gamma_over_fc_ps,
        "Effect": marked("fail") if fault.fails else "flagged only",
    }


def used_entry_rows(lookup: UsedLookup) -> list[Row]:
    return [
        {
            "Entry": entry.entry_id,
            "Weight": entry.weight,
            "Origin": origin_text(entry.origin),
            "Key": entry.key or "none",
            "Version": f"{entry.version}{' (since retired)' * entry.retired}",
        }
        for entry in lookup.entries
    ]


def entry_rows(entries: Iterable[EntryRecord], check: TableCheck) -> list[Row]:
    """Put the entries that the others predict worst first."""
    checks = {found.entry_id: found for found in check.entries}
    return [
        {
            "Entry": entry.id,
            **{axis_title(axis): value for axis, value in key_of(entry).axes},
            "Origin": origin_text(entry.origin),
            "Version": entry.version,
            **{
                f"Error at {format_frequency(hz)} (dB/in)": error
                for hz, error in zip(
                    check.frequencies_hz, checks[entry.id].errors_db_per_in, strict=True
                )
            },
            "Passive": "yes"
            if checks[entry.id].passive
            else f"gains {checks[entry.id].largest_gain_db:.2f} dB",
        }
        for entry in sorted(entries, key=lambda entry: -checks[entry.id].worst_db_per_in)
    ]


def check_row(check: CheckRecord) -> Row:
    return {
        "Checked": check.checked_at,
        "Station": check.station,
        "Coupon": check.coupon,
        "Deviation (%)": check.deviation_pct,
        "Allowed (%)": check.tolerance_pct,
        "Outcome": marked("pass" if check.passed else "fail"),
        "Next due": check.due_at,
    }
