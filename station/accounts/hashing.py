"""Secrets, and the hashes that are stored in their place."""

import secrets
import unicodedata
from functools import cache
from hashlib import sha256

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from station.errors import InputError

# Lets a person, or a scanner for leaked secrets, tell what a token is for.
TOKEN_PREFIX = "station_"
# NIST SP 800-63B's least. Guesses are slowed, so this many characters are out of reach.
SHORTEST_PASSWORD = 8
LONGEST_PASSWORD = 1000
# OWASP's setting for Argon2id. It takes one core, and leaves the others to the benches.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def new_token() -> str:
    return TOKEN_PREFIX + new_secret()


def hash_secret(secret: str) -> str:
    """A secret of 256 random bits cannot be guessed, so a fast hash is enough."""
    return sha256(secret.encode(errors="replace")).hexdigest()


def _encoded(password: str) -> bytes:
    """Keyboards differ in how they compose an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(f"a password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in password):
        raise InputError("the password has a character that cannot be typed into a browser.")
    return _HASHER.hash(_encoded(password))


@cache
def _decoy() -> str:
    return _HASHER.hash(new_secret())


def password_fits(password: str, stored: str | None) -> bool:
    """Take as long without a stored hash, so that the time does not tell who has an account."""
    decoy = _decoy()
    try:
        return _HASHER.verify(stored or decoy, _encoded(password))
    except (VerificationError, InvalidHashError):
        return False
