"""From a file or a text of SBML or Antimony to one flat document of Level 2 or 3."""

from __future__ import annotations

import os
import re
import tempfile
import threading
import urllib.parse
import urllib.request
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from stlc.errors import Error
from stlc.models.protocol import digest
from stlc.support.extras import require
from stlc.support.files import read_text
from stlc.syntax.safe_xml import parse_xml

if TYPE_CHECKING:
    from libsbml import SBMLDocument

LOADING = threading.RLock()  # the libraries keep global state while they read a model
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
CORE_NAMESPACE = re.compile(
    r"""xmlns\s*=\s*["'](http://www\.sbml\.org/sbml/level\d(?:/version\d)?(?:/core)?)["']"""
)
SIMULATED_PACKAGES = ("comp", "distrib", "l3v2extendedmath")
WHAT_IT_IS = {
    "sedML": "is SED-ML, which describes an experiment; give the SBML model that it names",
    "cellml": "is CellML, which stlc does not read; convert it to SBML or to an FMU",
    "fmiModelDescription": "only describes an FMU; give the .fmu file",
}


class Document(NamedTuple):
    """`identity` is of the text as it was given, and `files` begins with its own file."""

    sbml: str
    identity: str
    included: dict[str, str]
    files: list[Path]


def read_sbml(
    source: str | Path, archive: Path | None = None, unpacked: Path | None = None
) -> Document:
    """A file that was `unpacked` from an `archive` may include only others from there."""
    path = source if isinstance(source, Path) else None
    where = str(path or "the model")
    if path and unpacked:
        where = f"{archive}:{path.relative_to(unpacked).as_posix()}"
    text = read_text(path) if path else str(source)
    folder = path.parent if path else Path()
    if not text.lstrip().startswith("<"):
        text = _from_antimony(text, where, folder)
    text = _checked(text, where)
    includes = _Includes(folder, unpacked)
    document = includes.flattened(parsed(text, where), where)
    _refuse_other_packages(document, where)
    if document.getLevel() == 1 and not document.setLevelAndVersion(2, 4, False):
        raise Error(f"cannot convert {where} from SBML Level 1: {_first_error(document)}")
    files = [path, *includes.copies] if path else [*includes.copies]
    return Document(written(document), digest(text.encode()), includes.digests, files)


def parsed(text: str, where: str = "the model") -> SBMLDocument:
    libsbml = require("libsbml", "explore")
    document = libsbml.readSBMLFromString(text)
    # Some files have the namespace of another version.
    # libSBML reads such a model, but then writes NaN for what it left to a default.
    declared = CORE_NAMESPACE.search(text)
    fitting = libsbml.SBMLNamespaces.getSBMLNamespaceURI(document.getLevel(), document.getVersion())
    if declared and fitting and declared[1] != fitting:
        document = libsbml.readSBMLFromString(text.replace(declared[0], f'xmlns="{fitting}"', 1))
    if document.getModel() is None:
        raise Error(f"{where} holds no model: {_first_error(document)}")
    return document


def written(document: SBMLDocument) -> str:
    return str(require("libsbml", "explore").writeSBMLToString(document))


def _checked(text: str, where: str) -> str:
    root = parse_xml(text, where)
    if root.tag != "sbml":
        kind = "cellml" if root.tag == "model" and "cellml.org" in text else root.tag
        other = f"is not SBML: its root element is <{root.tag}>"
        raise Error(f"{where} {WHAT_IT_IS.get(kind, other)}")
    # Its own declaration may name another encoding.
    return DECLARATION + re.sub(r"\A\s*<\?xml.*?\?>\s*", "", text, flags=re.DOTALL)


def _from_antimony(text: str, where: str, folder: Path) -> str:
    antimony = require("antimony", "explore")
    with LOADING:
        antimony.clearPreviousLoads()
        antimony.clearDirectories()
        antimony.addDirectory(str(folder.absolute()))
        text = _with_whole_paths(text, folder).replace("\0", "?")  # NUL would end it
        if antimony.loadAntimonyString(text + "\n") < 0:
            raise Error(f"{where} is neither SBML nor Antimony: {antimony.getLastError().strip()}")
        return str(antimony.getSBMLString(antimony.getMainModuleName()))


def _with_whole_paths(text: str, folder: Path) -> str:
    """Antimony would look in the working folder first, and might find another file there."""

    def whole(found: re.Match[str]) -> str:
        path = (folder / found[2]).absolute()
        return f'{found[1]}"{path.as_posix()}"' if os.path.isfile(path) else found[0]  # noqa: PTH113 (Path raises on long text)

    return re.sub(r'((?:^|;)[ \t]*import[ \t]*)"([^"\n]+)"', whole, text, flags=re.MULTILINE)


def _first_error(document: SBMLDocument) -> str:
    errors = [document.getError(k) for k in range(document.getNumErrors())]
    serious = [error for error in errors if error.isError() or error.isFatal()]
    return " ".join(serious[0].getMessage().split()) if serious else "libSBML gives no reason"


def _refuse_other_packages(document: SBMLDocument, where: str) -> None:
    names = [document.getPlugin(k).getPackageName() for k in range(document.getNumPlugins())]
    for name in names if document.getLevel() > 2 else []:
        if name not in SIMULATED_PACKAGES and document.getPackageRequired(name):
            raise Error(f"{where} needs the SBML package {name!r}, which cannot be simulated")


class _Includes:
    """Each included file is read here, so libSBML sees only checked copies with plain names."""

    def __init__(self, folder: Path, unpacked: Path | None) -> None:
        self.folder, self.unpacked = folder.resolve(), unpacked
        self.copies: dict[Path, str] = {}
        self.digests: dict[str, str] = {}

    def flattened(self, document: SBMLDocument, where: str) -> SBMLDocument:
        if document.getLevel() < 3 or document.getPlugin("comp") is None:
            return document
        options = require("libsbml", "explore").ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        with tempfile.TemporaryDirectory() as scratch, LOADING:
            self._copy(document, where, self.folder, Path(scratch), ())
            document.setLocationURI(f"file:{Path(scratch, 'top.xml').as_posix()}")
            if document.convert(options) != 0:
                raise Error(f"cannot put the parts of {where} together: {_first_error(document)}")
        return document

    def _copy(
        self, document: SBMLDocument, where: str, folder: Path, to: Path, above: tuple[Path, ...]
    ) -> None:
        comp = document.getPlugin("comp")
        for external in comp.getListOfExternalModelDefinitions() if comp else []:
            path = self._located(external.getSource(), where, folder)
            if path in above:
                raise Error(f"{path.name} includes itself")
            if path not in self.copies:
                self.copies[path] = f"{len(self.copies)}.xml"
                text = _checked(read_text(path), path.name)
                self.digests[Path(os.path.relpath(path, self.folder)).as_posix()] = digest(
                    text.encode()
                )
                part = parsed(text, path.name)
                self._copy(part, path.name, path.parent, to, (*above, path))
                (to / self.copies[path]).write_text(written(part), encoding="utf-8")
            external.setSource(self.copies[path])

    def _located(self, source: str, where: str, folder: Path) -> Path:
        address = urllib.parse.urlsplit(source)
        if len(address.scheme) > 1 and address.scheme != "file":  # one letter is a drive
            raise Error(f"{where} includes {source}, and stlc fetches nothing; name a local copy")
        for name in (source, urllib.request.url2pathname(address.path)):
            path = (folder / name).resolve()
            if path.is_file() and path.is_relative_to(self.unpacked or path.anchor):
                return path
        place = "the archive" if self.unpacked else folder
        raise Error(f"{where} includes {source}, which is not in {place}")
