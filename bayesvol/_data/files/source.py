"""A path, standard input or a file object, as unpacked bytes."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from bayesvol._data.files.grid import LIMITS, check_size
from bayesvol._data.tables.options import listing, option
from bayesvol._errors import DataError

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def load(source: Source) -> bytes | str:
    """The content, which is text only if the source was opened as text."""
    content = _read(source)
    try:
        return content if isinstance(content, str) else _unpack(content)
    except DAMAGE as error:
        raise DataError(f"The file cannot be unpacked ({error}). Get a new copy.") from None


def is_workbook(content: bytes) -> bool:
    # Any other zip archive has been unpacked by now.
    return content.startswith((ZIP, OLD_EXCEL))


def _read(source: Source) -> bytes | str:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise DataError("Nothing is piped to standard input. Pipe a file in, or give its path.")
        return _read_stream(getattr(sys.stdin, "buffer", sys.stdin), "Standard input")
    if isinstance(source, str | os.PathLike):
        return _read_path(os.fspath(source))
    if not hasattr(source, "read"):
        raise DataError(
            f"The source must be a path, '-', an open file or a table, not "
            f"{type(source).__name__}. For one series of prices in memory, use to_returns."
        )
    try:
        return _read_stream(source, "The file")
    except UnicodeError as error:
        raise DataError(
            f"The file was opened in the wrong encoding ({error}). "
            f"Open it in mode 'rb', with {option('encoding')} if need be."
        ) from None


def _read_path(name: str) -> bytes | str:
    if "://" in name:
        raise DataError(f"{name!r} is a web address. Download the file and give its path.")
    try:
        path = Path(os.path.expanduser(name))
        check_size("The file", path.stat().st_size, "bytes")
        with path.open("rb") as stream:
            # A pipe or a device has no size to go by.
            return stream.read() if path.is_file() else _read_stream(stream, "The file")
    except OSError as error:
        raise DataError(f"Cannot read {name[:300]!r}: {error.strerror}. Check the path.") from None


def _read_stream(stream: Any, what: str) -> Any:
    pieces, size = [], 0
    while piece := stream.read(min(1 << 24, LIMITS["bytes"] + 1)):
        size += len(piece)
        check_size(what, size, "bytes")
        pieces.append(piece)
    return pieces[0][:0].join(pieces) if pieces else b""


def _unpack(content: bytes) -> bytes:
    for signature, opener in COMPRESSED.items():
        if content.startswith(signature):
            with opener(io.BytesIO(content)) as stream:
                return _read_stream(stream, "The unpacked file")
    if not content.startswith(ZIP):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size("The unpacked file", sum(m.file_size for m in archive.infolist()), "bytes")
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return content
        if len(names) != 1:
            raise DataError(f"The archive holds {listing(names)}. Unpack it and give one file.")
        with archive.open(names[0]) as stream:
            return _read_stream(stream, "The unpacked file")
