"""What the launcher tells the pages. It travels in the environment, where `ps` does not show it."""

import ipaddress
import os
from dataclasses import dataclass, field
from typing import Self

from station.operations.inputs import database_target

PASSWORD_VARIABLE = "STATION_DASHBOARD_PASSWORD"
SIGN_IN, SIGN_OUT = "/sign-in", "/sign-out"


@dataclass(frozen=True)
class Settings:
    database: str = field(repr=False)
    password: str = field(default="", repr=False)
    login: bool = False
    allowed: tuple[str, ...] = ()
    """E-mail addresses and @domains. With none, whoever the provider admits is admitted."""
    public: bool = False

    @classmethod
    def from_environment(cls) -> Self:
        return cls(
            database_target(None),
            os.environ.get(PASSWORD_VARIABLE, ""),
            os.environ.get("STATION_DASHBOARD_LOGIN") == "1",
            tuple(os.environ.get("STATION_DASHBOARD_ALLOW", "").split()),
            os.environ.get("STATION_DASHBOARD_PUBLIC") == "1",
        )

    def environment(self) -> dict[str, str]:
        return {
            "STATION_DB": self.database,
            PASSWORD_VARIABLE: self.password,
            "STATION_DASHBOARD_LOGIN": str(int(self.login)),
            "STATION_DASHBOARD_ALLOW": " ".join(self.allowed),
            "STATION_DASHBOARD_PUBLIC": str(int(self.public)),
        }

    @property
    def protected(self) -> bool:
        return bool(self.password) or self.login

    def may_serve(self, host: str | None) -> bool:
        return self.protected or self.public or is_loopback(host)

    def admits(self, email: str) -> bool:
        names = {email.casefold(), "@" + email.casefold().rpartition("@")[2]}
        return not self.allowed or any(name.casefold() in names for name in self.allowed)


def is_loopback(host: str | None) -> bool:
    """No name but localhost is trusted, since what a name resolves to can change."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def base_path() -> str:
    """Return what Streamlit's `server.baseUrlPath` puts before every path, such as /quality."""
    from streamlit import config

    return f"/{config.get_option('server.baseUrlPath').strip('/')}".rstrip("/")
