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
    """Show loss per inch with nothing removed, by the scalar and complex table, and by multiline.

    Example: `station analyze compare a.s4p=2in b.s4p=4in c.s4p=8in --prober gssg-450 --plot c.png`
    """
    from station.analysis.comparison import METHOD_TITLES, compare_methods
    from station.lut.by_key import look_up

    key = options.key(prober, dk, df, via_through, via_stub, axis)
    settings = options.file_settings(thru, reference, frequency_unit, accept)
    coupons = options.read_coupons(files, settings)
    found = compare_methods(coupons, look_up(db, key).fixture if key else None)
    rows = [
        (hz, alone[0].coupons[0], [a.at(hz) for a in (*alone, found.multiline)])
        for hz in at or found.multiline.usual_frequencies_hz()
        for alone in zip(*found.singly.values(), strict=True)
    ]
    remarks = settings.checklist.remarks(found.warnings)
    if plot:
        from station.reports.loss_charts import comparison_chart
        from station.reports.saving import save_chart

        save_chart(comparison_chart(found), plot)
    if as_json:
        methods = [*found.singly, "multiline"]
        points = [
            {
                "frequency_hz": hz,
                "file": coupon.measured.name,
                "length_m": coupon.length_m,
                "loss_db_per_in": {
                    m: p.loss_db_per_in for m, p in zip(methods, losses, strict=True)
                },
                "interval_db_per_in": {
                    m: p.interval_db_per_in for m, p in zip(methods, losses, strict=True)
                },
            }
            for hz, coupon, losses in rows
        ]
        extra_m = found.equivalent_length_m
        print_json({"points": points, "equivalent_length_m": extra_m, **vars(remarks)})
        return
    print_table(
        ["Frequency", "Length", *(METHOD_TITLES[method] for method in found.singly), "Multiline"],
        [
            [
                format_frequency(hz),
                format_length(coupon.length_m),
                *(plus_minus(p.loss_db_per_in, p.interval_db_per_in) for p in losses),
            ]
            for hz, coupon, losses in rows
        ],
    )
    print()
    equivalent = f"{found.equivalent_length_m / INCH_M:.2f} in"
    print_facts(
        [("Losses", "dB/in, ± their 95 % intervals"), ("Fixture's equivalent length", equivalent)]
    )
    print_remarks(remarks)
