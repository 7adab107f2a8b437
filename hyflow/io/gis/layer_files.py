"""Features from GIS files. GDAL only gets files whose first bytes prove them a GeoPackage or a Shapefile,
because some of its other formats name further files and hosts to open."""

import json
import re
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyproj.exceptions import CRSError

from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.gis.gdal_paths import readable_by_gdal, sqlite_uri
from hyflow.io.gis.osm import OSM_LAYERS, read_osm
from hyflow.io.text import name_key, read_text, some

_GEOPACKAGE, _SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"


def _starts_with(path: Path, magic: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(magic)) == magic


def geopackage_layers(path: Path) -> list[str]:
    """The stored layers and tables. Views and virtual tables are queries, not data, and are refused."""
    limits.check_file(path, limits.MAX_LAYER_BYTES)
    try:
        with closing(sqlite3.connect(sqlite_uri(path.absolute()), uri=True)) as database:
            schema = database.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
            queries = [
                name
                for name, kind, page, sql in schema
                if (kind == "view" and name not in {"st_spatial_ref_sys", "st_geometry_columns", "spatial_ref_sys"})
                or (kind == "table" and not page and not re.fullmatch(r'(?i)[^(]* USING rtree ?\([\w, "]*\)', sql))
            ]
            if queries:
                raise InputError(f"{path}: holds views or virtual tables ({some(queries)}). Export plain layers.")
            names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
    except sqlite3.Error as error:
        raise InputError(f"{path}: is damaged, or no GeoPackage ({error}).") from error
    return [name for name in names if name != "layer_styles"]


def _choose(path: Path, names: list[str], wanted: str | None) -> str:
    found = [name for name in names if wanted is None or name_key(name) == name_key(wanted)]
    if len(found) != 1:
        cause = f"has no layer {wanted}" if wanted else f"has {len(names)} layers"
        raise InputError(f"{path}: {cause}. Set `layer` to one of: {some(names, 20)}.")
    return found[0]


def _with_gdal(path: Path, layer: str | None, encoding: str | None = None) -> pd.DataFrame:
    try:
        with readable_by_gdal(path) as readable, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about open rings and measures, which the caller fixes or drops
            count = pyogrio.read_info(readable, layer, encoding, force_feature_count=True)["features"]
            limits.check_count(path, count, limits.MAX_FEATURES, "features")
            return pyogrio.read_dataframe(readable, layer, encoding, force_2d=True, on_invalid="fix")
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Export the layer anew.") from error


def _shapefile(path: Path, encoding: str | None) -> pd.DataFrame:
    beside = {file.suffix.lower(): file for file in path.parent.iterdir() if file.stem == path.stem}
    if lacking := [suffix for suffix in (".shx", ".dbf") if suffix not in beside]:
        raise InputError(f"{path}: lacks its {' and '.join(lacking)} file. Copy all files of that name.")
    limits.check_file(beside[".dbf"], limits.MAX_LAYER_BYTES)
    if encoding is None and ".cpg" not in beside:
        content = beside[".dbf"].read_bytes()
        try:
            content[int.from_bytes(content[8:10], "little") :].decode("utf-8")
            encoding = "utf-8"
        except UnicodeError:
            encoding = "cp1252"
    return _with_gdal(path, None, encoding)


def _geojson(path: Path, encoding: str | None) -> gpd.GeoDataFrame | None:
    text = read_text(path, limits.MAX_TABLE_BYTES, encoding)[0]
    if not re.search(r'"type"\s*:\s*"Feature(Collection)?"', text):
        return None
    try:
        document = json.loads(text)
        features = document.get("features", [document])
        limits.check_count(path, len(features), limits.MAX_FEATURES, "features")
        properties = [
            {**({"id": feature["id"]} if "id" in feature else {}), **(feature.get("properties") or {})}
            for feature in features
        ]
        names = {name for row in properties for name in row}
        limits.check_count(path, len(names) * len(features), limits.MAX_TABLE_VALUES, "values")
        shapes = [json.dumps(feature["geometry"]) if feature.get("geometry") else None for feature in features]
        code = re.search(r"EPSG:+(?:[\d.]+:)?(\d+)", str(document.get("crs")))
        return gpd.GeoDataFrame(
            pd.DataFrame(properties, dtype=object).drop(columns="geometry", errors="ignore"),
            geometry=list(shapely.force_2d(shapely.from_geojson(shapes))) if shapes else [],
            crs=f"EPSG:{code[1]}" if code else "EPSG:4326" if "CRS84" in str(document.get("crs")) else None,
        )
    except (ValueError, TypeError, AttributeError, RecursionError, CRSError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path}: is not valid GeoJSON ({error!s:.200}).") from error


def read_features(path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame | None:
    """The features of a GIS file, or a plain table of a GeoPackage. None for any other format."""
    limits.check_file(path, limits.MAX_LAYER_BYTES)
    name = path.name.lower()
    if name.endswith((".osm", ".osm.gz")):
        return read_osm(path, _choose(path, list(OSM_LAYERS), layer))
    if name.endswith((".gpkg", ".shp")):
        if not _starts_with(path, _SHAPEFILE if name.endswith(".shp") else _GEOPACKAGE):
            raise InputError(f"{path}: is damaged, or not the {path.suffix} file that its name says.")
        if name.endswith(".shp"):
            return _shapefile(path, encoding)
        return _with_gdal(path, _choose(path, geopackage_layers(path), layer))
    return _geojson(path, encoding) if name.endswith((".geojson", ".json")) else None
