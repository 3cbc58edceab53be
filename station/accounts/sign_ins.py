"""The browsers that are signed in. Each holds a secret, whose hash is a row."""

from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from station.accounts.hashing import hash_secret, new_secret
from station.accounts.register import ACTIVE
from station.db.models import AccountRow, SignInRow, now


def begin(session: Session, user: AccountRow, lasts: timedelta) -> str:
    session.execute(delete(SignInRow).where(SignInRow.expires_at <= now()))
    secret = new_secret()
    session.add(
        SignInRow(secret_hash=hash_secret(secret), account_id=user.id, expires_at=now() + lasts)
    )
    return secret


def find_user(session: Session, secret: str) -> AccountRow | None:
    valid = (SignInRow.secret_hash == hash_secret(secret), SignInRow.expires_at > now(), ACTIVE)
    return session.scalar(select(AccountRow).join(SignInRow).where(*valid))


def end(session: Session, secret: str) -> None:
    session.execute(delete(SignInRow).filter_by(secret_hash=hash_secret(secret)))


def end_all(session: Session, user: AccountRow) -> None:
    session.execute(delete(SignInRow).filter_by(account_id=user.id))
