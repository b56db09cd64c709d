"""HDF5, through h5py. That takes in netCDF 4 and MATLAB 7.3."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stlc.support.extras import require
from stlc.traces.formats.arrays import ArrayLog, Stored
from stlc.traces.formats.damage import damage_reported
from stlc.traces.formats.matlab import OBJECT
from stlc.traces.formats.source import Source
from stlc.traces.hints import Hints
from stlc.traces.log import Channel, Log
from stlc.traces.names import time_name
from stlc.traces.table import Array, Mask

if TYPE_CHECKING:
    import h5py

NETCDF_DIMENSION = "This is a netCDF dimension but not a netCDF variable"  # it is all zeros
NETCDF_UNWRITTEN = 9.969209968386869e36
MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")


def _attribute(dataset: h5py.Dataset, *names: str) -> str:
    for name in names:
        if name in dataset.attrs:
            value = np.ravel(dataset.attrs[name]).tolist()[:1] or [""]
            return (
                value[0].decode(errors="replace") if isinstance(value[0], bytes) else str(value[0])
            )
    return ""


def _arrays_in(name: str, dataset: h5py.Dataset) -> Iterator[Stored]:
    matlab_class = _attribute(dataset, "MATLAB_class")
    if dataset.shape is None or _attribute(dataset, "NAME").startswith(NETCDF_DIMENSION):
        return
    if matlab_class and not matlab_class.startswith(MATLAB_NUMBERS):
        yield Stored(name, (), OBJECT)
    elif "MATLAB_empty" in dataset.attrs:  # it holds its own shape
        yield Stored(name, (), "it has no samples")
    else:
        yield from _fields(name, dataset, (), dataset.dtype, dataset.shape)


def _fields(
    name: str,
    dataset: h5py.Dataset,
    path: tuple[str, ...],
    kind: np.dtype[Any],
    shape: tuple[int, ...],
) -> Iterator[Stored]:
    """The dataset itself, or each member of its compound type."""
    if kind.names is None:
        load = functools.partial(_load, dataset, path, kind)
        yield Stored(name, shape, load, _time_axis(dataset))
    for field in kind.names or ():
        inner = kind[field]
        yield from _fields(
            f"{name}.{field}", dataset, (*path, field), inner.base, shape + inner.shape
        )


def _time_axis(dataset: h5py.Dataset) -> int | None:
    for axis, dimension in enumerate(dataset.dims if dataset.ndim > 1 else ()):
        names = [dimension.label, *(scale.name.rpartition("/")[2] for scale in dimension.values())]
        if any(map(time_name, names)):
            return axis
    is_square = dataset.ndim == 2 and dataset.shape[0] == dataset.shape[1]
    return 1 if is_square and "MATLAB_class" in dataset.attrs else None  # it is stored transposed


def _load(
    dataset: h5py.Dataset,
    path: tuple[str, ...],
    kind: np.dtype[Any],
    index: tuple[int | slice, ...],
) -> Channel:
    import h5py

    with damage_reported("HDF5"):
        values = np.asarray((dataset.fields(path[0]) if path else dataset)[index[: dataset.ndim]])
        for field in path[1:]:
            values = values[field]
        values = values[(..., *index[dataset.ndim :])]
        if members := h5py.check_enum_dtype(kind):
            return Channel("", _named(values, members))
        unit = "" if path else _attribute(dataset, "units", "unit", "Units", "Unit")
        if values.dtype.kind not in "fiu":
            return Channel("", values, unit)
        invalid = _unwritten(dataset, values)
        if "scale_factor" in dataset.attrs or "add_offset" in dataset.attrs:
            scale, offset = dataset.attrs.get("scale_factor", 1), dataset.attrs.get("add_offset", 0)
            values = values.astype(np.float64) * scale + offset
        return Channel("", values, unit.partition(" since ")[0], invalid)


def _named(values: Array, members: dict[str, int]) -> Array:
    names = {number: name for name, number in members.items()}
    distinct, chosen = np.unique(values, return_inverse=True)
    return np.array([names.get(number, str(number)) for number in distinct.tolist()], str)[chosen]


def _unwritten(dataset: h5py.Dataset, values: Array) -> Mask | None:
    marks = [
        dataset.attrs[name] for name in ("_FillValue", "missing_value") if name in dataset.attrs
    ]
    if (
        values.dtype.kind == "f"
        and dataset.dtype.names is None
        and dataset.fillvalue == NETCDF_UNWRITTEN
    ):
        marks.append(NETCDF_UNWRITTEN)
    if not marks:
        return None
    numbers = np.concatenate([np.ravel(mark) for mark in marks]).astype(values.dtype)
    return np.asarray(np.isin(values, numbers) | (np.isnan(values) & np.isnan(numbers).any()))


@contextlib.contextmanager
def open_log(source: Source, hints: Hints) -> Iterator[Log]:
    library = require("h5py", "logs")
    arrays: list[Stored] = []

    def visit(path: str, item: object) -> None:
        if isinstance(item, library.Dataset) and not path.startswith("#"):  # MATLAB's own groups
            arrays.extend(_arrays_in(path.replace("/", "."), item))

    with contextlib.ExitStack() as stack:
        with damage_reported("HDF5"):
            file = library.File(source.path or source.stream(), "r", locking=False)
            stack.enter_context(file).visititems(visit)
        yield ArrayLog(arrays, hints)
