"""What an admin does with users and tokens."""

from dataclasses import dataclass
from functools import partial

from station.accounts import hashing, register, sign_ins
from station.accounts.register import Account as Account
from station.accounts.register import Kind as Kind
from station.actor import Role, require
from station.db.database import Database
from station.errors import InputError
from station.names import checked_name
from station.operations.paging.pages import Page, Paging, read_page


@dataclass(frozen=True)
class NewToken(Account):
    token: str
    """Only its hash is stored, so it cannot be shown again."""


def add_token(db: str, name: str, role: Role) -> NewToken:
    """A missing database is made."""
    require(Role.ADMIN)
    name, token = checked_name(name, "token's name"), hashing.new_token()
    with Database.open(db, "create") as database, database.writing() as session:
        row = register.add(session, "token", name, role, hashing.hash_secret(token))
        return NewToken.of(row, token=token)


def add_user(db: str, name: str, role: Role, password: str) -> Account:
    """A missing database is made."""
    require(Role.ADMIN)
    name, secret_hash = checked_name(name, "user's name"), hashing.hash_password(password)
    with Database.open(db, "create") as database, database.writing() as session:
        return Account.of(register.add(session, "user", name, role, secret_hash))


def change_user(
    db: str, name: str, role: Role | None = None, password: str | None = None
) -> Account:
    """Give a user another role or password. Either signs them out everywhere."""
    require(Role.ADMIN)
    if role is None and password is None:
        raise InputError("there is nothing to change. Give a role or a password.")
    name = checked_name(name, "user's name")
    secret_hash = None if password is None else hashing.hash_password(password)
    with Database.open(db, "write") as database, database.writing() as session:
        row = register.get(session, "user", name)
        if role is not None and role != row.role:
            summary = f"Changed the role of {row.name} from {row.role} to {role}"
            row.role = role.value
            register.record(session, row, "role", summary)
            sign_ins.end_all(session, row)
        if secret_hash:
            row.secret_hash = secret_hash
            register.record(session, row, "password", f"Changed the password of {row.name}")
            sign_ins.end_all(session, row)
        return Account.of(row)


def revoke_account(db: str, kind: Kind, name: str) -> Account:
    require(Role.ADMIN)
    name = checked_name(name, f"{kind}'s name")
    with Database.open(db, "write") as database, database.writing() as session:
        row = register.get(session, kind, name)
        register.revoke(session, row)
        sign_ins.end_all(session, row)
        return Account.of(row)


def list_accounts(db: str, kind: Kind, revoked: bool = False) -> list[Account]:
    require(Role.ADMIN)
    with Database.open(db) as database, database.reading() as session:
        return [account for _, account in register.listed(session, kind, revoked)]


def page_accounts(db: str, kind: Kind, paging: Paging, revoked: bool = False) -> Page[Account]:
    require(Role.ADMIN)
    with Database.open(db) as database, database.reading() as session:
        return read_page(f"{kind}s", paging, partial(register.listed, session, kind, revoked))
