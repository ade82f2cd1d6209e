"""Natural Earth's borders between countries, as a small GeoJSON overlay."""

import json
from pathlib import Path

import zopfli.gzip

# About 100 m, which is far finer than the lines are right.
DECIMALS: int = 3
SETTLED: dict[str, object] = {"stroke": "#fff3c4", "stroke-width": 1.25, "stroke-opacity": 0.85}
DISPUTED: dict[str, object] = {"stroke": "#ff9d80", "stroke-width": 1, "stroke-opacity": 0.7}

Line = list[list[float]]


def lines_of(feature: dict) -> list[Line]:
    geometry = feature["geometry"]
    lines = [geometry["coordinates"]] if geometry["type"] == "LineString" else geometry["coordinates"]
    return [[[round(degrees, DECIMALS) for degrees in point] for point in line] for line in lines]


def make(originals: Path, assets: Path) -> None:
    features = json.loads((originals / "natural-earth/borders-50m.geojson").read_text())["features"]
    settled: list[Line] = []
    disputed: list[Line] = []
    for feature in features:
        is_settled = feature["properties"]["featurecla"].startswith("International boundary")
        (settled if is_settled else disputed).extend(lines_of(feature))
    collection = {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "properties": style, "geometry": {"type": "MultiLineString", "coordinates": lines}}
            for style, lines in [(SETTLED, settled), (DISPUTED, disputed)]
        ],
    }
    text = json.dumps(collection, separators=(",", ":"))
    (assets / "borders.geojson.gz").write_bytes(zopfli.gzip.compress(text.encode()))
