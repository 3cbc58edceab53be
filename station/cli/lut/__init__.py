"""`station lut`: entries are put in by `add` and `simulate`, then `show` and `check` use them."""

import typer

from station.cli.lut import add, check, show, simulate

app = typer.Typer(no_args_is_help=True, help="Build and check the look-up table (LUT) of fixtures.")
app.command()(add.build)
app.command()(add.add)
app.command("import")(add.import_table)
app.command()(simulate.simulate)
app.command("list")(show.list_table)
app.command()(show.show)
app.command()(show.plot)
app.command()(show.export)
app.command()(show.retire)
app.command()(check.check)
app.command()(check.verify)
app.command()(check.wear)
