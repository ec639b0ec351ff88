"""Checking the size of a MATLAB file before it is unpacked."""

import math
import zlib
from pathlib import Path

import numpy as np
import scipy

from .reader import MAX_BYTES, Reader


class MatFile(Reader):
    """The base of readers of MATLAB files."""

    signatures = (b"MATLAB ",)

    def check_size(self, path: Path) -> None:
        """Refuse a file that would unpack beyond the limit, before any of it is loaded."""
        import h5py

        if not h5py.is_hdf5(path):
            self.limit(sum(8 * math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)))
            self.limit(_inflated_size(path))
            return
        sizes: list[int] = []
        with h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        self.limit(sum(sizes))


def _inflated_size(path: Path) -> int:
    """The size of a version 5 file's variables, which whosmat does not give for structures."""
    total = 0
    with path.open("rb") as file:
        order = "<u4" if file.read(128)[126:] == b"IM" else ">u4"
        while len(tag := file.read(8)) == 8 and total <= MAX_BYTES:
            kind, size = np.frombuffer(tag, order).tolist()
            if kind not in (14, 15):  # a matrix, or a compressed one
                break
            end = file.tell() + size
            if kind == 15:
                inner = zlib.decompressobj().decompress(file.read(min(size, 1024)), 8)
                size = int(np.frombuffer(inner, order)[1])
            total += size
            file.seek(end)
    return total
