"""`station user`. A password is never an argument, which other users of the computer could see."""

import sys
from typing import Annotated

import typer

from station.actor import Role
from station.cli import options
from station.cli.accounts import shared
from station.errors import InputError


def _read_password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    try:
        # PowerShell may put a byte order mark before what it pipes.
        line = sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise InputError("the password on standard input is not UTF-8 text.") from None
    if not line:
        raise InputError("a password is needed. Use a terminal, or give it on standard input.")
    return line


def add(
    name: shared.Name,
    role: shared.RoleOption,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Add a person. The password is asked for, or read from standard input.

    Example: `station user add qa-1 --role engineer`
    """
    from station.operations.accounts.managing import add_user

    user = add_user(db, name, role, _read_password())
    shared.report(user, as_json, f"Added the user {user.name} ({user.role}).")


def list_all(
    revoked: shared.Revoked = False, db: options.Database = "", as_json: options.Json = False
) -> None:
    """List the users and their roles.

    Example: `station user list --all`
    """
    shared.print_accounts(db, "user", revoked, as_json)


def password(name: shared.Name, db: options.Database = "", as_json: options.Json = False) -> None:
    """Give a user a new password, and sign them out everywhere.

    Example: `station user password qa-1`
    """
    from station.operations.accounts.managing import change_user

    user = change_user(db, name, password=_read_password())
    shared.report(user, as_json, f"{user.name} has a new password, and must sign in again.")


def role(
    name: shared.Name,
    role: Annotated[Role, typer.Argument(metavar="ROLE", help=shared.ROLES)],
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Give a user another role, and sign them out everywhere.

    Example: `station user role qa-1 viewer`
    """
    from station.operations.accounts.managing import change_user

    user = change_user(db, name, role)
    shared.report(user, as_json, f"{user.name} has the role {user.role}.")


def revoke(name: shared.Name, db: options.Database = "", as_json: options.Json = False) -> None:
    """End a user's access at once, also to the pages that they have open.

    Example: `station user revoke qa-1`
    """
    from station.operations.accounts.managing import revoke_account

    user = revoke_account(db, "user", name)
    shared.report(user, as_json, f"Revoked the user {user.name}.")
    shared.note_if_no_user(db)
