"""`station token`."""

from station.cli import options
from station.cli.accounts import shared
from station.cli.output import complain, print_json, say


def add(
    name: shared.Name,
    role: shared.RoleOption,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Make a token, and show it once. Only the token is printed on standard output.

    Example: `station token add bench-1 --role operator`
    """
    from station.operations.accounts.managing import add_token

    added = add_token(db, name, role)
    if as_json:
        print_json(added)
        return
    complain(f"Added the token {added.name} ({role}). Copy it now: it is not shown again.")
    say(added.token)
    shared.note_if_no_user(db)


def list_all(
    revoked: shared.Revoked = False, db: options.Database = "", as_json: options.Json = False
) -> None:
    """List the tokens' names and roles.

    Example: `station token list --all`
    """
    shared.print_accounts(db, "token", revoked, as_json)


def revoke(name: shared.Name, db: options.Database = "", as_json: options.Json = False) -> None:
    """Stop a token at once. Its name can then be given to a new one.

    Example: `station token revoke bench-1`
    """
    from station.operations.accounts.managing import revoke_account

    token = revoke_account(db, "token", name)
    shared.report(token, as_json, f"Revoked the token {token.name}.")
