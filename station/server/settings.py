"""How one instance of the service is set up."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Settings:
    database: str = field(repr=False)
    host: str = "127.0.0.1"
    port: int = 8501
    max_body_bytes: int = 100 * 2**20
    jobs: int | None = None
    """The worker processes that analyse uploads. None leaves the number to them."""
