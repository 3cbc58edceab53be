"""Making a new file's name outlast a power cut."""

import errno
import os
from pathlib import Path


def sync_folder(folder: Path) -> None:
    """Windows and some shares cannot sync a folder, and a parent may be closed to this account."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)
