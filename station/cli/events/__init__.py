"""`station events` lists what has happened, and `station subscription` says who hears of it."""

import typer

from station.cli.events import listing, subscriptions

events = listing.events
app = typer.Typer(no_args_is_help=True, help="Send events to programs and to people.")
app.command()(subscriptions.add)
app.command("list")(subscriptions.list_all)
app.command()(subscriptions.remove)
app.command()(subscriptions.test)
app.command()(subscriptions.failed)
app.command()(subscriptions.resend)
