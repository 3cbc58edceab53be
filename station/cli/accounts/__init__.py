"""`station user` and `station token`, with what they have in common in `shared`."""

import typer

from station.cli.accounts import token, user

users = typer.Typer(
    no_args_is_help=True, help="Add and revoke the people who may sign in to the service."
)
users.command()(user.add)
users.command("list")(user.list_all)
users.command()(user.password)
users.command()(user.role)
users.command()(user.revoke)

tokens = typer.Typer(
    no_args_is_help=True, help="Add and revoke the tokens of benches and other programs."
)
tokens.command()(token.add)
tokens.command("list")(token.list_all)
tokens.command()(token.revoke)
