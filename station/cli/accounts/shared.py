"""What the commands on users and on tokens share."""

from typing import TYPE_CHECKING, Annotated

import typer

from station.actor import Role
from station.cli.output import NOTHING, complain, print_json, print_table, say

if TYPE_CHECKING:
    from station.operations.accounts.managing import Account, Kind

ROLES = (
    "A viewer reads. An operator also uploads. An engineer also decides, releases, and changes "
    "recipes and the LUT. An admin also manages accounts."
)
Name = Annotated[str, typer.Argument(metavar="NAME", help="The name in the audit trail.")]
RoleOption = Annotated[Role, typer.Option("--role", metavar="ROLE", help=ROLES)]
Revoked = Annotated[bool, typer.Option("--all", help="List the revoked ones too.")]


def report(account: "Account", as_json: bool, done: str) -> None:
    if as_json:
        print_json(account)
    else:
        say(done)


def print_accounts(db: str, kind: "Kind", revoked: bool, as_json: bool) -> None:
    from station.operations.accounts.managing import list_accounts

    accounts = list_accounts(db, kind, revoked)
    if as_json:
        print_json(accounts)
    elif not accounts:
        say(f"There is no {kind}. `station {kind} add` makes one.")
    else:
        header = ["Name", "Role", "Added (UTC)", *["Revoked (UTC)"] * revoked]
        print_table(header, (_row(account)[: len(header)] for account in accounts))


def _row(account: "Account") -> list[str]:
    times = (account.created_at, account.revoked_at)
    return [account.name, account.role, *(f"{t:%Y-%m-%d %H:%M}" if t else NOTHING for t in times)]


def note_if_no_user(db: str) -> None:
    from station.operations.accounts.admitting import count_accounts

    if not count_accounts(db).users:
        complain(
            "Note: the pages of `station serve` need a sign-in, and there is no user. "
            "`station user add` makes one."
        )
