"""`station user` and `station token`."""

import typer

from station.cli.accounts import token

tokens = typer.Typer(no_args_is_help=True, help="Keep the tokens of benches and other programs.")
tokens.command()(token.add)
