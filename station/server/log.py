"""The service's log, on standard output. Nothing that a client sends can forge a line of it."""

import logging
import re
import sys
from datetime import datetime

from station.names import visible

LOG = logging.getLogger("station.server")
REQUESTS = logging.getLogger("station.requests")
# A token that a client has put in the wrong place, such as the path.
_TOKEN = re.compile(r"station_[\w-]{43}")


class _Lines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        at = datetime.fromtimestamp(record.created).astimezone().isoformat(" ", "milliseconds")
        lines = [f"{at} {record.levelname} {record.getMessage()}"]
        if record.exc_info:
            lines += (f"    {line}" for line in self.formatException(record.exc_info).split("\n"))
        return without_tokens("\n".join(map(visible, lines)))


def without_tokens(text: str) -> str:
    return _TOKEN.sub("station_...", text)


def start_log(requests: bool) -> None:
    handler = logging.StreamHandler(sys.stdout)
    handler.setFormatter(_Lines())
    # The log may be on the very disk that is full.
    logging.raiseExceptions = False
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("station").setLevel(logging.INFO)
    REQUESTS.setLevel(logging.INFO if requests else logging.WARNING)
