"""Zip archives, and finding the SBML model in a COMBINE one."""

from __future__ import annotations

import contextlib
import io
import posixpath
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from stlc.errors import Error
from stlc.models.sbml.reading import Document, read_sbml
from stlc.support.files import read_text
from stlc.syntax.safe_xml import parse_xml

SUFFIXES = (".fmu", ".omex", ".sedx", ".zip")
MAGIC = b"PK\x03\x04"
MOST_BYTES = 8 << 30  # once unpacked
SBML_SUFFIXES = (".xml", ".sbml")


class _Entry(NamedTuple):
    location: str
    format: str
    is_master: bool = False


def is_archive(path: Path) -> bool:
    if path.is_file():  # looking into a pipe would use it up
        with contextlib.suppress(OSError), path.open("rb") as file:
            return path.suffix.lower() in SUFFIXES or file.read(len(MAGIC)) == MAGIC
    return False


@contextlib.contextmanager
def _opened(source: Path | bytes, name: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(
            io.BytesIO(source) if isinstance(source, bytes) else source
        ) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, UnicodeError) as error:
        raise Error(f"cannot read {name} as a zip archive: {error}") from None


def members_of(path: Path) -> list[str]:
    with _opened(path, str(path)) as archive:
        return archive.namelist()


def unpack(source: Path | bytes, name: str, folder: Path) -> None:
    with _opened(source, name) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise Error(f"{name} unpacks to more than the limit of {MOST_BYTES >> 30} GiB")
        archive.extractall(folder)


def combine_model(path: Path, member: str) -> Document:
    """The member that is named, else the master, else the only one that no other includes."""
    with tempfile.TemporaryDirectory() as name:
        unpack(path, str(path), folder := Path(name).resolve())
        entries = _entries(folder, path)
        models = [entry for entry in entries if "sbml" in entry.format]
        if not models:
            is_cellml = any("cellml" in entry.format for entry in entries)
            other = "; its model is CellML, which stlc does not read" if is_cellml else ""
            raise Error(f"{path} holds no SBML model{other}")
        named = [entry for entry in models if entry.location == posixpath.normpath(member)]
        candidates = named if member else [entry for entry in models if entry.is_master] or models
        documents = {
            folder / entry.location: read_sbml(folder / entry.location, path, folder)
            for entry in candidates
        }
        included = {file for document in documents.values() for file in document.files[1:]}
        tops = [document for file, document in documents.items() if file not in included]
        if len(tops) != 1:
            listed, first = ", ".join(entry.location for entry in models), models[0].location
            raise Error(f"the SBML models in {path} are {listed}; name one, as in {path}:{first}")
        for entry in entries:
            if "sed-ml" in entry.format or "sedml" in entry.format:
                _warn_of_changes(folder / entry.location, path)
    return tops[0]._replace(files=[path])


def _entries(folder: Path, path: Path) -> list[_Entry]:
    """With no manifest, what the files look like. Only those that are there count."""
    members = {file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()}
    if "manifest.xml" not in members:
        texts = [name for name in sorted(members) if name.lower().endswith(SBML_SUFFIXES)]
        return [_Entry(name, "sbml") for name in texts if "<sbml" in read_text(folder / name)]
    entries = [
        _Entry(
            posixpath.normpath(content.get("location", "").lstrip("/")),
            content.get("format", "").lower(),
            content.get("master") in ("true", "1"),
        )
        for content in parse_xml(read_text(folder / "manifest.xml"), f"the manifest of {path}")
    ]
    return [entry for entry in dict.fromkeys(entries) if entry.location in members]


def _warn_of_changes(experiment: Path, path: Path) -> None:
    with contextlib.suppress(Error):
        if parse_xml(read_text(experiment), "").find(".//listOfChanges/*") is not None:
            warnings.warn(
                f"the SED-ML in {path} changes the model, and stlc reads the SBML alone; "
                "give those values with --set",
                stacklevel=2,
            )
