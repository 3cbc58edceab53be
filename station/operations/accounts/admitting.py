"""Who is at the door. Nothing is remembered, so a revocation holds at once on every instance."""

from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from datetime import timedelta

from station.accounts import hashing, register, sign_ins
from station.accounts.register import Census as Census
from station.actor import Actor, Role
from station.db.database import Database, kept_open
from station.db.models import AccountRow
from station.errors import InputError, UnavailableError
from station.names import checked_name

# A long shift, so that the next person at the computer does not decide under this one's name.
SIGN_IN = timedelta(hours=12)
# A screen on a wall has no keyboard, and a viewer can change nothing.
VIEWER_SIGN_IN = timedelta(days=30)


@dataclass(frozen=True)
class SignIn:
    actor: Actor
    secret: str = field(repr=False)
    lasts: timedelta


def connected(db: str) -> AbstractContextManager[None]:
    """Keep connections to the database while a process answers requests."""
    return kept_open(db)


def prepare_service(db: str, beyond_loopback: bool) -> tuple[str, ...]:
    """Make a missing database, refuse to serve others without accounts, and return warnings."""
    with Database(db) as database:
        try:
            if beyond_loopback and database.revision() is None:
                accounts = Census(0, 0, 0)
            else:
                with Database.open(db, "create"):
                    accounts = count_accounts(db)
        except UnavailableError as error:
            if database.path:
                raise
            # After a power cut the server may come up later. Nobody gets in until it does.
            return (f"{error} The service answers 503 until it can use the database.",)
    if beyond_loopback and not (accounts.users or accounts.tokens):
        raise InputError(
            "other machines could reach the service, and it has no accounts. Add one with "
            "`station user add NAME --role admin`."
        )
    if not (accounts.users or accounts.never_any):
        return ("Nobody can sign in to the pages. Add a user with `station user add`.",)
    return ()


def count_accounts(db: str) -> Census:
    with Database.open(db) as database, database.reading() as session:
        return register.census(session)


def token_actor(db: str, token: str) -> Actor | None:
    with Database.open(db) as database, database.reading() as session:
        row = register.find_token(session, hashing.hash_secret(token))
        return register.actor_of(row) if row else None


def signed_in_actor(db: str, secret: str) -> Actor | None:
    with Database.open(db) as database, database.reading() as session:
        row = sign_ins.find_user(session, secret)
        return register.actor_of(row) if row else None


def sign_in(db: str, name: str, password: str, lasts: timedelta | None = None) -> SignIn | None:
    """Return None alike for an unknown name and for a wrong password."""
    found = None
    with Database.open(db) as database, database.reading() as session, suppress(InputError):
        found = register.find(session, checked_name(name, "name"))
    stored = found.secret_hash if found and found.kind == "user" else None
    # Outside any transaction, since it is slow on purpose.
    if not hashing.password_fits(password, stored) or found is None:
        return None
    with Database.open(db, "write") as database, database.writing() as session:
        user = session.get_one(AccountRow, found.id)
        if user.secret_hash != stored:
            return None
        lasts = lasts or (VIEWER_SIGN_IN if user.role == Role.VIEWER else SIGN_IN)
        return SignIn(register.actor_of(user), sign_ins.begin(session, user, lasts), lasts)


def sign_out(db: str, secret: str) -> None:
    # Looking first keeps a stranger from taking the writers' lock.
    if signed_in_actor(db, secret):
        with Database.open(db, "write") as database, database.writing() as session:
            sign_ins.end(session, secret)
