"""The file itself: groups for ArviZ, and a group ``bayesvol`` with a record and its arrays."""

import hashlib
import io
import json
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import pandas as pd

from bayesvol._errors import DataError

if TYPE_CHECKING:
    import xarray as xr

# A file has the later format only if it holds a population.
FORMAT, POOLED_FORMAT = 2, 3

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Nothing is written compressed, but other tools may have repacked the file.
_MOST_COMPRESSION = 100
_DASK_SETTING = threading.Lock()


def pack(
    record: dict[str, Any],
    arrays: dict[str, np.ndarray],
    groups: dict[str, "xr.Dataset"],
    version: int = FORMAT,
) -> memoryview:
    """The bytes of the file. They are made in memory, as HDF5 copes badly with a full disk."""
    import xarray as xr

    text = json.dumps(record, allow_nan=False).encode("ascii")
    arrays = arrays | {"record": np.frombuffer(text, np.uint8)}
    own = xr.Dataset({name: (f"{name}_entry", values) for name, values in arrays.items()})
    root = xr.Dataset(attrs={"bayesvol_format": version, "bayesvol_sha256": _digest(arrays)})
    shown = {name: _storable(group) for name, group in groups.items()}
    buffer = io.BytesIO()
    tree = xr.DataTree.from_dict({"/": root, **shown, "bayesvol": own})
    with _without_cluster():
        tree.to_netcdf(buffer, engine="h5netcdf")
    return buffer.getbuffer()


@contextmanager
def _without_cluster() -> Iterator[None]:
    """With a default Dask client, xarray would ask the scheduler to lock our buffer, and fail."""
    if "distributed" not in sys.modules:
        yield
        return
    import dask

    with _DASK_SETTING, dask.config.set(scheduler=dask.get):
        yield


def unpack(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The record, with the file's ``format`` added, and its arrays."""
    name = repr(os.fspath(path))
    with open(os.path.expanduser(path), "rb") as stream:
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise DataError(f"{name} is not a saved fit. Give a file that fit.save wrote.")
        try:
            with h5py.File(stream, "r") as file:
                version = _check_format(file.attrs.get("bayesvol_format"), name)
                arrays = _read_arrays(file, _MOST_COMPRESSION * os.fstat(stream.fileno()).st_size)
                stated = file.attrs["bayesvol_sha256"]
            if _digest(arrays) != (stated.decode() if isinstance(stated, bytes) else stated):
                raise ValueError("its checksum is wrong")
            return json.loads(arrays.pop("record").tobytes()) | {"format": version}, arrays
        except DataError:
            raise
        except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise damaged(path, error) from error


def damaged(path: str | os.PathLike[str], error: Exception) -> DataError:
    return DataError(
        f"{os.fspath(path)!r} is truncated or damaged ({error}). Get a new copy, or fit again."
    )


def _check_format(stated: Any, name: str) -> int:
    if stated is None:
        raise DataError(f"{name} is NetCDF, but not a saved fit. Give a file that fit.save wrote.")
    if (version := int(np.ravel(stated)[0])) > POOLED_FORMAT:
        raise DataError(
            f"{name} has format {version}, and this version of bayesvol reads up to format "
            f"{POOLED_FORMAT}. Upgrade bayesvol."
        )
    return version


def _read_arrays(file: h5py.File, allowance: int) -> dict[str, np.ndarray]:
    group, arrays = _member(file, "bayesvol"), {}
    for name in group:
        if not name.endswith("_entry"):
            variable = _member(group, name)
            allowance -= variable.nbytes
            if allowance < 0 or variable.external or variable.is_virtual:
                raise ValueError(f"it does not hold the numbers of {name!r}")
            if variable.dtype.kind not in "iuf":
                raise ValueError(f"{name!r} is not numeric")
            arrays[name] = variable[...]
    return arrays


def _member(group: h5py.Group, name: str) -> Any:
    """An entry that is stored here. HDF5 would follow a link to any other file."""
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"it lacks {name!r}")
    return group[name]


def _digest(arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(np.ascontiguousarray(arrays[name], arrays[name].dtype.newbyteorder("<")).data)
    return digest.hexdigest()


def _storable(group: "xr.Dataset") -> "xr.Dataset":
    """The group with names and labels that NetCDF can hold. The record has the exact ones."""
    labels = {name: _storable_labels(index) for name, index in group.indexes.items()}
    names = {name: _printable(name) for name in group.variables if _printable(name) != name}
    return group.assign_coords(labels).rename(names)


def _storable_labels(index: pd.Index) -> np.ndarray:
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        index = index.tz_convert(None)
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iufM":
        return index.to_numpy()
    return np.array([_printable(label) for label in index], dtype=object)


def _printable(label: object) -> str:
    return text if (text := str(label)).isprintable() else ascii(text)[1:-1]
