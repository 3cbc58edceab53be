"""`station analyze compare`."""

from station.cli import options
from station.cli.output import print_facts, print_json, print_remarks, print_table
from station.reports.intervals import plus_minus
from station.units import INCH_M, format_frequency, format_length


def compare(
    files: options.Coupons,
    at: options.At = None,
    prober: options.Prober = None,
    dk: options.Dk = None,
    df: options.Df = None,
    via_through: options.ViaThrough = None,
    via_stub: options.ViaStub = None,
    axis: options.Axis = None,
    thru: options.PortOrder = None,
    reference: options.Reference = None,
    frequency_unit: options.FrequencyUnit = None,
    accept: options.Accept = None,
    plot: options.Plot = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Compare loss per inch by four methods: raw, scalar LUT, complex LUT and multiline.

    Example: `station analyze compare a.s4p=2in b.s4p=4in c.s4p=8in --prober gssg-450 --plot c.png`
    """
    from station.analysis.comparison import METHOD_TITLES
    from station.operations.loss import compare_loss

    key = options.key(prober, dk, df, via_through, via_stub, axis)
    settings = options.file_settings(thru, reference, frequency_unit, accept)
    report = compare_loss(db, files, settings, at or (), key)
    if plot:
        from station.reports.loss_charts import comparison_chart
        from station.reports.saving import save_chart

        save_chart(comparison_chart(report.comparison), plot, [one.path for one in files])
    if as_json:
        print_json(report)
        return
    titles = (METHOD_TITLES[method] for method in report.comparison.singly)
    print_table(
        ["Frequency", "Length", *titles, "Multiline"],
        [
            [
                format_frequency(point.frequency_hz),
                format_length(point.length_m),
                *map(plus_minus, point.loss_db_per_in.values(), point.interval_db_per_in.values()),
            ]
            for point in report.points
        ],
    )
    print()
    equivalent = f"{report.equivalent_length_m / INCH_M:.2f} in"
    print_facts(
        [("Losses", "dB/in, ± their 95 % intervals"), ("Fixture's equivalent length", equivalent)]
    )
    print_remarks(report)
