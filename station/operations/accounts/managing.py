"""What an admin does with users and tokens."""

from dataclasses import dataclass

from station.accounts import hashing, register
from station.accounts.register import Account as Account
from station.actor import Role, require
from station.db.database import Database
from station.names import checked_name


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
