"""Opening a file as the format that its first bytes show, whatever its name."""

from __future__ import annotations

import gzip
import io
import mmap
import os
import sys
import zipfile
from pathlib import Path

from stlc.errors import TraceError
from stlc.traces.binary import Archive, Parquet, damage_reported, open_workbook
from stlc.traces.delimited import Delimited
from stlc.traces.table import Bytes, Hints, Table

STDIN = "-"
MAP_FROM = 1 << 24

# What each kind of file starts with.
GZIP = b"\x1f\x8b"
PARQUET = b"PAR1"
ZIP = b"PK\x03\x04"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def open_table(path: str | os.PathLike[str], hints: Hints) -> Table:
    data = _contents(path)
    if data[:2] == GZIP:
        with damage_reported("gzip"):
            data = gzip.decompress(data)
    if data[:4] == PARQUET:
        return Parquet(data, hints)
    if data[:4] == ZIP:
        with damage_reported("zip"):
            members = zipfile.ZipFile(io.BytesIO(data)).namelist()
        if all(member.endswith(".npy") for member in members):
            return Archive(data, hints)
        if "[Content_Types].xml" in members:
            return open_workbook(data, hints)
        raise TraceError("this zip archive is neither .npz nor .xlsx; unpack it first")
    if data[:4] == OLD_OFFICE:
        raise TraceError("this is an old or encrypted Excel file; save it as plain .xlsx or CSV")
    return Delimited(data, hints)


def _contents(path: str | os.PathLike[str]) -> Bytes:
    try:
        if path == STDIN:
            return sys.stdin.buffer.read()
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size < MAP_FROM:
                return file.read()
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise TraceError(f"cannot read the file: {error.strerror}") from None
