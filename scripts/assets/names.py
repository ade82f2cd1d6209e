"""The cities and peaks that can be searched for and labelled."""

import gzip
import json
import math
import re
from pathlib import Path

import numpy as np

import summits
from mountains import Model
from rasters import METRES_PER_DEGREE

LEAST_POPULATION: int = 50_000
# A city of a million reaches this many metres. A place within its reach, with under half its people, is a district.
REACH_OF_A_MILLION: float = 8000
# How many metres off Natural Earth's peaks, and the local ones, may be.
NATURAL_EARTH_DOUBT: float = 5000
LOCAL_DOUBT: float = 400
# A summit in a model may be this many metres lower than the real one, since a sample is a mean.
MOST_SHORTFALL: float = 350
# After Natural Earth's last rank.
LOCAL_RANK: int = 10
PREFIXES: dict[str, str] = {
    r"^Mt\. ": "Mount ",
    r"^Mount Blanc$": "Mont Blanc",
    r"^Fuji$": "Mount Fuji",
    r" Pk\.$": " Peak",
    r" Mt\.$": " Mountain",
}


def write_lines(path: Path, rows: list[list]) -> None:
    text = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    path.write_bytes(gzip.compress(text.encode(), mtime=0))


def is_district(city: dict, larger: list[dict]) -> bool:
    def holds(other: dict) -> bool:
        east = (other["longitude"] - city["longitude"]) * math.cos(math.radians(city["latitude"]))
        metres = math.hypot(east, other["latitude"] - city["latitude"]) * METRES_PER_DEGREE
        return metres < REACH_OF_A_MILLION * math.sqrt(other["population"] / 1e6)

    return any(other["population"] > 2 * city["population"] and holds(other) for other in larger)


def make_cities(originals: Path, assets: Path) -> None:
    countries: dict[str, dict] = json.loads((originals / "geonames/countries.json").read_bytes())
    cities: dict[str, dict] = json.loads((originals / "geonames/cities15000.json").read_bytes())
    rows: list[list] = []
    by_country: dict[str, list[dict]] = {}
    for city in sorted(cities.values(), key=lambda city: (-city["population"], city["name"])):
        country = countries.get(city["countrycode"], {})
        is_capital = city["name"] == country.get("capital")
        if city["population"] >= LEAST_POPULATION or is_capital:
            larger = by_country.setdefault(city["countrycode"], [])
            kind = "d" if not is_capital and is_district(city, larger) else ""
            place = [f"{city['latitude']:.3f}", f"{city['longitude']:.3f}"]
            rows.append([city["name"], country.get("name", "").strip(), *place, kind])
            larger.append(city)
    write_lines(assets / "places.tsv.gz", rows)


def on_summit(peak: summits.Summit, doubt: float, models: list[Model]) -> summits.Summit:
    """Moves it to the highest ground nearby, in the finest model that has it."""
    model = next((model for model in reversed(models) if model.frame.cell_at(peak.lon, peak.lat)), None)
    if model is None:
        return peak
    east = (model.frame.lons() - peak.lon) * math.cos(math.radians(peak.lat))
    north = model.frame.lats() - peak.lat
    is_near = np.hypot(east[None, :], north[:, None]) * METRES_PER_DEGREE < doubt
    row, column = np.unravel_index(np.where(is_near, model.metres, -np.inf).argmax(), is_near.shape)
    if abs(model.metres[row, column] - peak.metres) > MOST_SHORTFALL:
        raise SystemExit(f"{peak.name} has {peak.metres} m, but the ground there has {model.metres[row, column]:.0f}")
    return peak._replace(lat=model.frame.lats()[row], lon=model.frame.lons()[column])


def spelt_out(name: str) -> str:
    for short, long in PREFIXES.items():
        name = re.sub(short, long, name)
    return name


def make_peaks(models: list[Model], originals: Path, assets: Path) -> None:
    def row(peak: summits.Summit, other_name: str, rank: int) -> list:
        return [spelt_out(peak.name), spelt_out(other_name), f"{peak.lat:.5f}", f"{peak.lon:.5f}", peak.metres, rank]

    rows = [row(on_summit(peak, LOCAL_DOUBT, models), "", LOCAL_RANK) for peak in summits.LOCAL]
    for feature in json.loads((originals / "natural-earth/elevation-points.geojson").read_bytes())["features"]:
        facts = feature["properties"]
        if facts["featurecla"] == "mountain" and facts["name"] and facts["elevation"]:
            lon, lat = feature["geometry"]["coordinates"]
            peak = summits.Summit(facts["name"].strip(), lat, lon, round(facts["elevation"]))
            rows.append(row(on_summit(peak, NATURAL_EARTH_DOUBT, models), facts["name_alt"] or "", facts["scalerank"]))
    write_lines(assets / "peaks.tsv.gz", sorted(rows, key=lambda row: (row[-1], -row[-2], row[0])))
