"""The built-in town: Garmisch's buildings, and the peaks round it, from OpenStreetMap. Needs GDAL's ogr2ogr."""

import gzip
import json
import subprocess
from pathlib import Path

import zopfli.gzip

DEEPEST_ZOOM: int = 14


def peaks(tiles: Path) -> list[dict]:
    options = ["-t_srs", "EPSG:4326", "-lco", "COORDINATE_PRECISION=5", "-oo", f"ZOOM_LEVEL={DEEPEST_ZOOM}"]
    command = ["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", *options, str(tiles), "mountain_peak"]
    features = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["features"]
    named = [feature for feature in features if feature["properties"].get("name:latin")]
    for feature in named:
        facts = feature["properties"]
        feature["properties"] = {"natural": "peak", "name": facts["name:latin"], "ele": facts.get("ele")}
    return named


def make(originals: Path, assets: Path) -> None:
    town = json.loads(gzip.decompress((originals / "garmisch/garmisch.geojson.gz").read_bytes()))
    town["features"] += peaks(originals / "garmisch/garmisch.mbtiles")
    text = json.dumps(town, ensure_ascii=False, separators=(",", ":"))
    (assets / "garmisch.geojson.gz").write_bytes(zopfli.gzip.compress(text.encode()))
