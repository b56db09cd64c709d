"""From what a user gives as a model to the kind that reads it."""

from __future__ import annotations

import os
import re
from pathlib import Path

from stlc.errors import Error
from stlc.models.archives import combine_model, is_archive, members_of
from stlc.models.function import Function, FunctionModel
from stlc.models.protocol import Model
from stlc.support.files import names_a_file

Source = str | os.PathLike[str] | Function
WITH_PART = re.compile(r"(?P<file>[^\n]+\.(?:py|omex|zip|sedx)):(?P<part>[^\n:]*)", re.IGNORECASE)


def load_model(source: Source) -> Model:
    """A function, a path, `plant.py:function`, `archive.omex:model.xml`, or a model's text."""
    if callable(source):
        return FunctionModel(source)
    if not isinstance(source, str | os.PathLike):
        raise Error(f"a model is a file, its text or a function, not {type(source).__name__}")
    from stlc.models.sbml.model import SbmlModel
    from stlc.models.sbml.reading import read_sbml

    if (place := file_of(source)) is None:
        return SbmlModel(read_sbml(str(source)))
    path, part = place
    if path.suffix.lower() == ".py":
        from stlc.models.script import ScriptModel

        return ScriptModel(path, part)
    if not is_archive(path):
        return SbmlModel(read_sbml(path))
    if path.suffix.lower() == ".fmu" or "modelDescription.xml" in members_of(path):
        from stlc.models.fmu import FmuModel

        return FmuModel(path)
    return SbmlModel(combine_model(path, part))


def file_of(source: Source) -> tuple[Path, str] | None:
    """The file that is named, if one is, and the part of it."""
    if callable(source):
        return None
    if named := WITH_PART.fullmatch(str(source)):
        return Path(named["file"]), named["part"]
    if not isinstance(source, str) or names_a_file(source):
        return Path(source), ""
    return None
