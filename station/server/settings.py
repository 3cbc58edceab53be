"""How one instance of the service is set up."""

from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from station.web.settings import is_loopback

# The largest file that can be read, with room for the form around it.
MAX_BODY_MB = 512


@dataclass(frozen=True)
class Settings:
    database: str = field(repr=False)
    host: str = "127.0.0.1"
    port: int = 8501
    max_body_bytes: int = MAX_BODY_MB * 2**20
    jobs: int | None = None
    """The worker processes that analyse uploads. None leaves the number to them."""
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    """None if it is in the certificate's file."""
    proxies: tuple[str, ...] = ()
    """The addresses or networks whose X-Forwarded headers are believed."""
    sign_in_lasts: timedelta | None = None
    log_requests: bool = True

    @property
    def beyond_loopback(self) -> bool:
        return bool(self.proxies) or not is_loopback(self.host)
