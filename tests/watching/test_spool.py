import errno
import os
import stat
from pathlib import Path

import pytest

from station.errors import InputError
from station.ingest.uploads.sent import SentFile
from station.watching import spool
from station.watching.polling import Stamp
from station.watching.spool import Spool


def test_a_share_that_cannot_sync_a_folder_can_hold_the_spool(tmp_path, monkeypatch):
    def files_only(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", files_only)
    with Spool(tmp_path, "board", Path("/in")) as kept:
        kept.add(SentFile("/in/1.s4p", b"bytes"), Stamp(5, 0), {})
        assert [kept.read(entry).content for entry in kept.entries()] == [b"bytes"]


def test_only_a_spool_that_is_in_use_is_blamed_on_another_watcher(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "LOCK_WAIT_S", 0)
    with Spool(tmp_path, "board", Path("/in")), pytest.raises(InputError, match="another watcher"):
        Spool(tmp_path, "board", Path("/in"))
    (tmp_path / "blocked").touch()
    with pytest.raises(InputError, match="with --spool"):
        Spool(tmp_path / "blocked", "board", Path("/in"))
