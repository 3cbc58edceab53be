"""Users and tokens, for admins."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from station.actor import Role
from station.operations.accounts import managing
from station.operations.accounts.managing import Account, NewToken
from station.operations.paging.pages import Page
from station.server.answers import answers
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN, Paged
from station.server.routes.bodies import Body

router = APIRouter(tags=["accounts"], dependencies=[ONLY_KNOWN, needs(Role.ADMIN)])
Revoked = Annotated[bool, Query(description="Also those that were revoked.")]
RoleName = Annotated[Role, Field(strict=False)]


class AccountName(Body):
    name: str
    """The name in the audit trail. Users and tokens share one set of names, whatever their case."""


class TokenToAdd(AccountName):
    role: RoleName


class UserToAdd(TokenToAdd):
    password: str
    """Of 8 characters or more."""


class UserChange(AccountName):
    role: RoleName | None = None
    password: str | None = None


@router.get("/users", summary="List users")
@answers
def list_users(db: Db, paging: Paged, revoked: Revoked = False) -> Page[Account]:
    """The rows of `station user list --json`, in the order in which they were added."""
    return managing.page_accounts(db, "user", paging, revoked)


@router.post("/users", summary="Add a user")
@answers
def add_user(db: Db, body: UserToAdd) -> Account:
    """Add a person who may sign in to the pages."""
    return managing.add_user(db, body.name, body.role, body.password)


@router.post("/user-change", summary="Change a user's role or password")
@answers
def change_user(db: Db, body: UserChange) -> Account:
    """Either change signs the user out everywhere."""
    return managing.change_user(db, body.name, body.role, body.password)


@router.post("/user-revoke", summary="Revoke a user")
@answers
def revoke_user(db: Db, body: AccountName) -> Account:
    """End a user's access at once, also to the pages that they have open."""
    return managing.revoke_account(db, "user", body.name)


@router.get("/tokens", summary="List tokens")
@answers
def list_tokens(db: Db, paging: Paged, revoked: Revoked = False) -> Page[Account]:
    """The rows of `station token list --json`, in the order in which they were added."""
    return managing.page_accounts(db, "token", paging, revoked)


@router.post("/tokens", summary="Add a token")
@answers
def add_token(db: Db, body: TokenToAdd) -> NewToken:
    """Make a token for a bench or another program. It is shown only in this answer."""
    return managing.add_token(db, body.name, body.role)


@router.post("/token-revoke", summary="Revoke a token")
@answers
def revoke_token(db: Db, body: AccountName) -> Account:
    """Stop a token at once. Its name can then be given to a new one."""
    return managing.revoke_account(db, "token", body.name)
