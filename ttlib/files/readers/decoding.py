"""From a text file's bytes to characters: decompressing and decoding."""

import gzip
import logging
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bs4 import UnicodeDammit

from ttlib.data.tables.limits import check_bytes
from ttlib.data.tables.options import Options, option
from ttlib.errors import InputError

logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())  # we give our own note


@contextmanager
def library_errors(kind: str) -> Iterator[None]:
    """Turn the errors that each library has for a damaged file into ours."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = (str(error).splitlines() or [type(error).__name__])[0]
        raise InputError(
            f"it cannot be read as {kind} ({cause}): save it again, without any password"
        ) from error


def unpacked(path: Path) -> bytes:
    """A file's bytes, decompressed if it is gzipped."""
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        if not file.peek(2).startswith(b"\x1f\x8b"):
            return path.read_bytes()  # reading on after a peek would copy it all again
        try:
            with gzip.open(file) as stream:
                size = 0
                while block := stream.read(2**24):  # measure before holding any of it
                    check_bytes(size := size + len(block))
                stream.seek(0)
                return stream.read()
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"its gzip stream is damaged ({error}): get a whole copy") from error


def decoded(raw: bytes, options: Options) -> str:
    """The text of a file, in ``options.encoding`` if that is set. A guessed code page is noted."""
    if options.encoding:
        try:
            return raw.decode(options.encoding).lstrip("\ufeff")
        except UnicodeDecodeError as error:
            row = raw.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"row {row} is not valid {options.encoding} (byte {raw[error.start]:#x}): "
                f"save the file as UTF-8, or change {option('encoding')}"
            ) from None
    guess = UnicodeDammit(raw, user_encodings=["utf-8", "cp1252"])
    text, encoding = guess.unicode_markup or "", guess.original_encoding or ""
    if re.search(r"[\x01-\x08\x0e-\x19]|\0[^\0]\0", text[:2000]):
        raise InputError(
            "it is not text, or any other format that ttlib reads: save it as CSV, xlsx, Parquet, "
            f"NetCDF, Zarr or .npy; or, for UTF-16 text, set {option('encoding')} to utf-16-le"
        )
    if not encoding.startswith("utf") and (word := re.search(r"\w{,20}[^\0-~]+\w{,20}", text)):
        options.note(
            f"read as {encoding}, which gives {word[0][:40]!r}; "
            f"if that is wrong, set {option('encoding')}"
        )
    return text
