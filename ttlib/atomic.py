"""Writing files so that a failure never leaves half of one."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ttlib.errors import InputError


def destination(path: str | os.PathLike[str]) -> Path:
    """The file that ``path`` names, through any symbolic links, if a file can be put there."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise InputError(f"cannot write {path}: it is a folder, so give a file name")
    if os.path.lexists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {path}: it is not an ordinary file, so choose another name")
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write {path}: create the folder {target.parent} first")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that replaces ``path`` if the block succeeds.

    A file that is replaced keeps its permissions, and a link to it stays a link.
    """
    target = destination(path)
    scratch = target.with_name(f".{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        if target.exists():
            scratch.touch(0o600)  # the old file may be private
        yield scratch
        if target.exists():
            if hasattr(os, "chown"):
                for ids in (-1, target.stat().st_gid), (target.stat().st_uid, -1):
                    with suppress(OSError):  # only root may give a file away
                        os.chown(scratch, *ids)
            with suppress(OSError):  # some file systems have no permissions
                shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    except InputError as error:  # what wrote the scratch file knows it by no other name
        error.args = (str(error).replace(str(scratch), str(path)),)
        raise
    finally:
        with suppress(OSError):
            scratch.unlink()
