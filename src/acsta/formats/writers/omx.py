"""Writes Open Matrix (OMX 0.2) files: chunked matrices under /data and zone ids under /lookup."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from acsta.formats import hdf5
from acsta.model.arrays import Floats, Ids
from acsta.version import __version__

_CHUNK_CELLS = 2**15


def write_omx(path: str | Path, zones: Ids, matrices: Iterable[tuple[str, Floats]], overwrite: bool) -> None:
    """Write named square matrices with origins as rows. They may be made one at a time."""
    count = len(zones)
    with hdf5.creating(path, overwrite) as file:
        # Fixed-width text, which every OMX library reads.
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["OMX_CREATED_WITH"] = np.bytes_(f"acsta {__version__}")
        file.attrs["SHAPE"] = np.array([count, count], np.int32)
        data = file.create_group("data")
        rows = min(count, max(1, _CHUNK_CELLS // count))
        for name, matrix in matrices:
            label = re.sub(r"[^\w -]", "_", name)
            while label in data:
                label += "_"
            data.create_dataset(
                label, data=matrix, chunks=(rows, count), compression="gzip", compression_opts=1
            )
        narrow = zones.dtype.kind == "i" and np.abs(zones).max() < 2**31
        hdf5.write_array(file.create_group("lookup"), "zone", zones.astype(np.int32) if narrow else zones)
