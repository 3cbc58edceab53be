"""Who is at the door. Nothing is remembered, so a revocation holds at once on every instance."""

from contextlib import AbstractContextManager

from station.accounts import hashing, register
from station.actor import Actor
from station.db.database import Database, kept_open


def connected(db: str) -> AbstractContextManager[None]:
    """Keep connections to the database while a process answers requests."""
    return kept_open(db)


def token_actor(db: str, token: str) -> Actor | None:
    with Database.open(db) as database, database.reading() as session:
        row = register.find_token(session, hashing.hash_secret(token))
        return register.actor_of(row) if row else None
