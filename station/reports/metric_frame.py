"""Results as a pandas table, whose columns have the same types whatever they hold."""

from collections.abc import Iterable

import pandas as pd

from station.db.results import Result
from station.reports.result_tables import CSV_HEADER, csv_rows

_NUMBERS = (
    *("frequency_hz", "value", "interval", "uncertainty_pct", "error_estimate"),
    *("lower_limit", "upper_limit"),
)
_TYPES = dict.fromkeys(_NUMBERS, "float64") | {
    "recipe_version": "int64",
    "tested_at": "datetime64[us, UTC]",
}


def metric_frame(results: Iterable[Result]) -> pd.DataFrame:
    return pd.DataFrame(csv_rows(results), columns=CSV_HEADER, dtype=object).astype(_TYPES)
