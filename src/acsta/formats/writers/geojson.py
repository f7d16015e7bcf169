"""Writes links as GeoJSON lines, in WGS84 where the network's coordinate system is known."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from acsta.errors import InputError, warn
from acsta.formats.writers.link_table import Columns
from acsta.formats.writers.text import json_value, write_text
from acsta.model.arrays import Bools, Floats
from acsta.model.network import Network

_LONGITUDE_AND_LATITUDE = {"4326", "EPSG:4326", "WGS84", "WGS 84", "OGC:CRS84"}


def write_geojson(network: Network, columns: Columns, path: Path, overwrite: bool) -> None:
    """One feature per link, with the columns as its properties."""
    if network.coordinates is None:
        raise InputError.at(path, None, "the result has no node coordinates. Add --nodes FILE.")
    places = _in_wgs84(network.coordinates, network.crs, path)
    lines = np.stack([places[network.tail], places[network.head]], axis=1)
    placed = np.asarray(np.isfinite(lines).all(axis=(1, 2)))
    if not placed.all():
        lost = np.flatnonzero(~placed)
        names = network.link_list(lost)
        warn(f"{path}: links with a node that has no coordinates have no geometry: {names}.")
    write_text(path, _collection(lines, placed, columns), overwrite)


def _in_wgs84(places: Floats, crs: str, path: Path) -> Floats:
    if not crs:
        warn(
            f"{path}: the coordinate system is unknown, so coordinates are written as they are. GeoJSON "
            "readers take them as longitude and latitude. Name the system, as in --crs EPSG:26771."
        )
        return places
    known = np.isfinite(places).all(axis=1)
    if crs.upper() not in _LONGITUDE_AND_LATITUDE:
        places = _transformed(places, crs)
    if not np.all(np.abs(places[known]) <= (180, 90)):
        raise InputError.at(path, None, f"the coordinates lie outside '{crs}'. Name their system with --crs.")
    return places


def _transformed(places: Floats, crs: str) -> Floats:
    try:
        import pyproj
    except ImportError:
        raise InputError(f"turning '{crs}' into WGS84 needs pyproj: pip install pyproj") from None
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"unknown coordinate system '{crs}'. Name it as in --crs EPSG:26771.") from None
    return np.column_stack(transformer.transform(places[:, 0], places[:, 1]))


def _collection(lines: Floats, placed: Bools, columns: Columns) -> Iterator[str]:
    yield '{"type": "FeatureCollection", "features": ['
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    for link, (line, row) in enumerate(zip(lines.tolist(), rows, strict=True)):
        feature = {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line} if placed[link] else None,
            "properties": dict(zip(columns, map(json_value, row), strict=True)),
        }
        yield (",\n" if link else "\n") + json.dumps(feature, ensure_ascii=False)
    yield "\n]}\n"
