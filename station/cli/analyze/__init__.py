"""`station analyze`: files are analysed, and nothing is stored. Each module is one command."""

import typer

from station.cli.analyze import (
    airline,
    assembly,
    cable,
    channel,
    compare,
    line_model,
    loss,
    material,
    tdr,
)

app = typer.Typer(no_args_is_help=True, help="Analyse files, and store nothing.")
app.command()(loss.loss)
app.command()(compare.compare)
app.command()(material.material)
app.command()(airline.airline)
app.command()(tdr.tdr)
app.command()(line_model.line_model)
app.command()(cable.cable)
app.command()(assembly.assembly)
app.command()(channel.channel)
