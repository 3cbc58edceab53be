"""Faults of the kind that the soak is to find. Without a kill, none of them does any harm."""

from collections.abc import Callable
from typing import Any
from unittest.mock import patch

from sqlalchemy.orm import Session

from station.db.archive import moving
from station.db.archive.folder import Folder
from station.ingest import store
from station.watching import sender


def _commit_half_a_test() -> None:
    def store_analysis(session: Session, *more: Any, real: Any = store.store_analysis) -> None:
        for statement in ("COMMIT", "BEGIN"):
            session.connection().exec_driver_sql(statement)
        real(session, *more)

    patch.object(store, "store_analysis", store_analysis).start()


def _delete_before_writing() -> None:
    write, take_out = Folder.write, moving._take_out

    def swapped(database: Any, pack: Any, done: Any) -> None:
        take_out(database, pack, done)
        write(Folder(done.archive), pack.name, pack.content)

    patch.object(Folder, "write", lambda *_: None).start()
    patch.object(moving, "_take_out", swapped).start()


def _forget_before_the_answer() -> None:
    def send(self: Any, entry: Any, only_finished: bool, real: Any = sender.Sender._send) -> Any:
        try:
            yield from real(self, entry, only_finished)
        except Exception:
            self._spool.remove(entry)
            raise

    patch.object(sender.Sender, "_send", send).start()


SABOTAGE: dict[str, Callable[[], None]] = {
    "ingest": _commit_half_a_test,
    "archive": _delete_before_writing,
    "bench": _forget_before_the_answer,
}
