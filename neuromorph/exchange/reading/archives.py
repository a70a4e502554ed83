"""NumPy and MATLAB files -> arrays by name. Nothing is unpickled."""

from __future__ import annotations

import math
import zipfile
from pathlib import Path

import numpy as np

from neuromorph.arrays import Array
from neuromorph.exchange.reading.files import Reading, listed
from neuromorph.exchange.reading.opening import explaining, require_small

SUFFIXES = (".npy", ".npz", ".mat")


def read_arrays(read: Reading) -> dict[str, Array]:
    """Return the arrays of numbers or text in a file. The fields of a record count as arrays."""
    path, what = read.path, read.what
    if path.suffix.lower() == ".mat":
        with explaining(what, "Save plain matrices with MATLAB's save, or Octave's save -v7"):
            require_small(path.stat().st_size, what)
            arrays, names = _matlab(path, what)
        if others := [name for name in names if name not in arrays and name[0] not in "_#"]:
            read.note(f"left out {listed(others)}, as we read only matrices of numbers")
        return arrays
    with explaining(what, "Save plain arrays with numpy.save or numpy.savez"):
        require_small(path.stat().st_size, what)
        if path.suffix.lower() == ".npy":
            array = np.array(np.lib.format.open_memmap(path, mode="r"))
            return {name: array[name] for name in array.dtype.names or ()} or {"": array}
        with zipfile.ZipFile(path) as archive:
            require_small(sum(member.file_size for member in archive.infolist()), what)
        with np.load(path, allow_pickle=False) as arrays:
            return {name: np.asarray(array) for name, array in arrays.items()}


def _matlab(path: Path, what: str) -> tuple[dict[str, Array], list[str]]:
    """Return the matrices, and the names of all variables."""
    import h5py
    from scipy import io, sparse

    if h5py.is_hdf5(path):
        return _matlab_hdf5(path, what)
    require_small(sum(math.prod(shape) for _, shape, _ in io.whosmat(path)), what)
    found = {k: v.toarray() if sparse.issparse(v) else v for k, v in io.loadmat(path).items()}
    arrays = {k: v for k, v in found.items() if isinstance(v, np.ndarray)}
    return {k: v for k, v in arrays.items() if v.dtype.kind in "biuf"}, list(arrays)


def _matlab_hdf5(path: Path, what: str) -> tuple[dict[str, Array], list[str]]:
    """Version 7.3 is HDF5, with the axes in reverse."""
    import h5py

    with h5py.File(path, "r") as file:
        own = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
        matrices = {
            name: item
            for name in own
            if isinstance(item := file[name], h5py.Dataset)
            and item.dtype.kind in "biuf"
            and not (item.external or item.is_virtual)
            and item.attrs.get("MATLAB_class") not in (b"char", "char")
            and not {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs)
        }
        require_small(sum(item.nbytes for item in matrices.values()), what)
        return {name: np.asarray(item).T for name, item in matrices.items()}, list(file)
