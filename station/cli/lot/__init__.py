"""`station lot`: a lot is given a `plan`, people `decide` on it, and `status` shows its state."""

import typer

from station.cli.lot import affected, decide, plan, status

app = typer.Typer(no_args_is_help=True, help="Plan a lot, decide on its boards, and release it.")
app.command()(plan.plan)
app.command()(status.status)
app.command()(decide.dispose)
app.command()(decide.hold)
app.command()(decide.unhold)
app.command()(decide.release)
app.command()(decide.study)
app.command()(affected.affected)
