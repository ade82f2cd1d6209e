#!/usr/bin/env python3
"""Writes assets/crs.tsv.gz from PROJ's database: every EPSG and Esri system, with its datum shifts.

Usage: make-crs-registry.py [PROJ_DATA_FOLDER]. Needs pyproj, with no grids installed.
assets/README.md describes the format, and check-crs.py checks the result.
"""

import functools
import gzip
import math
import re
import sqlite3
import sys
import warnings
from pathlib import Path

import numpy as np
import pyproj
from pyproj import CRS, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.database import get_database_metadata, query_crs_info
from pyproj.exceptions import CRSError, ProjError
from pyproj.transformer import TransformerGroup

OUT = Path(__file__).resolve().parent.parent / "assets" / "crs.tsv.gz"
WORLD = (-180.0, -90.0, 180.0, 90.0)
ARC_SECOND = math.radians(1 / 3600)
# The program applies datum shifts itself, so a definition keeps only its ellipsoid.
DROPPED_WORDS = ("+towgs84", "+nadgrids", "+no_defs", "+type", "+wktext", "+vunits", "+geoid", "+units=m")
DATUM_ELLIPSOIDS = {"WGS84": "WGS84", "NAD83": "GRS80", "NAD27": "clrk66"}
PROJECTIONS = set(
    "longlat lcc utm tmerc aea stere sterea merc somerc laea moll wag4 wag5 eqc aeqd krovak mill cea poly ortho gnom "
    "sinu omerc cass eqdc robin eqearth".split()
)
# Variants that the proj4rs crate would take for the plain projection.
UNSUPPORTED_WORDS = ("+hyperbolic", "+guam", "+lon_1=")
KNOWN_STEPS = set("pipeline noop unitconvert axisswap push pop longlat cart geogoffset helmert molobadekas".split())
AXIS_WORDS = {("south", "west"): "+axis=swu", ("west", "south"): "+axis=wsu"}

Bounds = tuple[float, float, float, float]
Step = dict[str, str]


def numbers(values: object) -> str:
    return " ".join(f"{round(float(value), 5) + 0.0:.12g}" for value in values)


def steps_of(transformer: Transformer) -> list[Step]:
    steps = transformer.definition.split(" step ")
    return [dict(word.partition("=")[::2] for word in step.split()) for step in steps]


def radii_of(step: Step) -> tuple[float, float]:
    shape = pyproj.get_ellps_map()[step["ellps"]] if "ellps" in step else step
    major = float(shape.get("a") or shape["R"])
    if "rf" in shape:
        return major, major * (1 - 1 / float(shape["rf"]))
    return major, float(shape.get("b", major))


def helmert_of(step: Step) -> np.ndarray:
    """Metres, arc seconds in the position vector convention, and parts per million."""
    values = np.array([float(step.get(name, 0)) for name in ("x", "y", "z", "rx", "ry", "rz", "s")])
    if step.get("convention") == "coordinate_frame":
        values[3:6] *= -1
    # Molodensky-Badekas turns and scales about a pivot, which amounts to a further translation.
    pivot = np.array([float(step.get(name, 0)) for name in ("px", "py", "pz")])
    values[:3] -= np.cross(values[3:6] * ARC_SECOND, pivot) + values[6] * 1e-6 * pivot
    return -values if "inv" in step else values


def offset_of(steps: list[Step], source: CRS) -> np.ndarray:
    """Arc seconds by which the steps move a place, without their Helmert transformations and the prime meridian."""
    kept = [step for step in steps if step["proj"] in ("unitconvert", "longlat", "geogoffset")]
    words = " ".join("+step " + " ".join(f"+{key}={value}".rstrip("=") for key, value in step.items()) for step in kept)
    moved = Transformer.from_pipeline(f"+proj=pipeline {words}").transform(0, 0) if kept else (0, 0)
    meridian = math.degrees(source.prime_meridian.longitude * source.prime_meridian.unit_conversion_factor)
    return np.round((np.array(moved) - (meridian, 0)) * 3600, 3)


@functools.cache
def parse_crs(text: str) -> CRS:
    return CRS(text)


def shift_of(transformer: Transformer, source: str, bounds: Bounds) -> str:
    """A chain of small shifts is their sum."""
    steps = steps_of(transformer)
    if any(step["proj"] not in KNOWN_STEPS for step in steps):
        raise ValueError(f"unknown step in {transformer.definition}")
    offset = offset_of(steps, parse_crs(source))
    helmert = sum((helmert_of(step) for step in steps if step["proj"] in ("helmert", "molobadekas")), np.zeros(7))
    ellipsoid = next((radii_of(step) for step in steps if step["proj"] == "cart"), None)
    kind = "ballpark" if "Ballpark" in transformer.description else "shift"
    return "\t".join([kind, numbers(bounds), numbers(offset), numbers([*ellipsoid, *helmert]) if ellipsoid else ""])


def bounds_of(thing: CRS | Transformer) -> Bounds:
    return thing.area_of_use.bounds if thing.area_of_use else WORLD


def middle_of(bounds: Bounds) -> tuple[float, float]:
    west, south, east, north = bounds
    return (west + (east - west) % 360.000001 / 2 + 180) % 360 - 180, (south + north) / 2


def accuracy_of(transformer: Transformer) -> float:
    return transformer.accuracy if transformer.accuracy >= 0 else math.inf


def area_of(transformer: Transformer) -> float:
    west, south, east, north = bounds_of(transformer)
    return (east - west) % 360.000001 * (north - south)


def by_preference(listed: list[Transformer]) -> list[Transformer]:
    """Of the shifts that hold a place, PROJ takes the most accurate, and then the most local. But one that is meant for
    use offshore never displaces one that is listed before it."""
    is_offshore = [each.area_of_use is not None and "- offshore" in each.area_of_use.name for each in listed]
    onshore = [number for number in range(len(listed)) if not is_offshore[number]]
    order = sorted(onshore, key=lambda number: (accuracy_of(listed[number]), area_of(listed[number])))
    for offshore in (number for number in range(len(listed)) if is_offshore[number]):
        accuracy = accuracy_of(listed[offshore])
        better = [other for other in onshore if accuracy_of(listed[other]) < accuracy]
        ahead = [place for place, other in enumerate(order) if other < offshore or other in better]
        order.insert(max(ahead, default=-1) + 1, offshore)
    return [listed[number] for number in order]


@functools.cache
def shifts_for(geographic: str, bounds: Bounds) -> list[str]:
    """In order of preference. The last one holds the whole world."""
    options = {"always_xy": True, "area_of_interest": AreaOfInterest(*bounds)}
    usable = TransformerGroup(geographic, 4326, **options).transformers
    if all("Ballpark" in each.description for each in usable):
        # Where the direct shifts all need grids, PROJ looks for a way through another datum.
        chosen = Transformer.from_crs(geographic, 4326, **options)
        chosen.transform(*middle_of(bounds), direction="INVERSE")
        usable = [chosen.get_last_used_operation() if "unavailable" in chosen.definition else chosen]
    shifts = [shift_of(each, geographic, bounds_of(each)) for each in by_preference(usable)]
    if all(bounds_of(each) != WORLD for each in usable):
        shifts.append(shift_of(usable[0], geographic, WORLD))
    return shifts


def definition_of(crs: CRS) -> str | None:
    """None if the program cannot work the projection out."""
    try:
        words = (crs.to_proj4() or "").split()
    except CRSError:
        return None
    if not words or words[0].removeprefix("+proj=") not in PROJECTIONS:
        return None
    if any(word.startswith(UNSUPPORTED_WORDS) for word in words):
        return None
    axes = AXIS_WORDS.get(tuple(axis.direction for axis in crs.axis_info[:2]))
    if axes and axes not in words:
        words.append(axes)
    kept = " ".join(word for word in words if not word.startswith(DROPPED_WORDS))
    return re.sub(r"\+datum=(\w+)", lambda datum: f"+ellps={DATUM_ELLIPSOIDS[datum[1]]}", kept)


def has_northing_first(crs: CRS) -> bool:
    first, second = crs.axis_info[:2]
    is_polar = first.direction == second.direction
    return first.name.lower().startswith("northing") if is_polar else (first.direction, second.direction) == ("north", "east")


@functools.cache
def database() -> sqlite3.Connection:
    return sqlite3.connect(f"file:{pyproj.datadir.get_data_dir()}/proj.db?mode=ro", uri=True)


def datum_names(crs: CRS, authority: str, code: str) -> list[str]:
    """Its code, and its names in well-known text, in the form in which the program compares them."""
    query = "SELECT datum_auth_name, datum_code FROM geodetic_crs WHERE auth_name = ? AND code = ?"
    datum = database().execute(query, (authority, code)).fetchone()
    query = "SELECT alt_name FROM alias_name WHERE table_name = 'geodetic_datum' AND auth_name = ? AND code = ?"
    names = [crs.datum.name, *(alias for (alias,) in database().execute(query, datum))]
    folded = {re.sub(r"^d_|[^a-z0-9]| ensemble$", "", name.lower().removesuffix(" ensemble")) for name in names}
    return [str(datum[1]), *sorted(folded - {""})]


def code_of(crs: CRS) -> str:
    return ":".join(crs.to_authority(min_confidence=100) or ())


class Registry:
    def __init__(self) -> None:
        self.shifts: dict[str, int] = {}
        self.rows: list[str] = []

    def shift_numbers(self, crs: CRS) -> str:
        geographic = crs.geodetic_crs.to_2d()
        shifts = shifts_for(code_of(geographic) or geographic.to_wkt(), bounds_of(crs))
        return " ".join(str(self.shifts.setdefault(shift, len(self.shifts))) for shift in shifts)

    def cells_of(self, crs: CRS, authority: str, code: str) -> list[str]:
        axis = crs.axis_info[0]
        if crs.is_compound:
            return ["compound", *(code_of(part).partition(":")[2] for part in crs.sub_crs_list)]
        if crs.is_vertical:
            return ["vertical", f"{axis.unit_conversion_factor * (-1 if axis.direction == 'down' else 1):.12g}"]
        definition = definition_of(crs)
        if definition is None:
            return ["unsupported", crs.name]
        axes = ("ne" if has_northing_first(crs) else "en") + ("h" if len(crs.axis_info) > 2 else "")
        cells = [definition, axes, self.shift_numbers(crs)]
        if crs.is_projected:
            return ["projected", *cells]
        degrees = f"{math.degrees(axis.unit_conversion_factor):.12g}"
        return ["geographic", *cells, degrees, " ".join(datum_names(crs, authority, code))]

    def add(self, authority: str, code: str) -> None:
        crs = CRS.from_authority(authority, code)
        try:
            cells = self.cells_of(crs, authority, code)
        except ProjError:
            # Systems of other planets have no way to WGS84.
            cells = ["unsupported", crs.name]
        self.rows.append("\t".join([code, *cells]))


def main() -> None:
    warnings.simplefilter("ignore")
    if len(sys.argv) > 1:
        pyproj.datadir.set_data_dir(sys.argv[1])
    # Esri's codes are taken only where EPSG has none, so that a number names one system.
    systems = {info.code: info for authority in ("ESRI", "EPSG") for info in query_crs_info(authority, allow_deprecated=True)}
    registry = Registry()
    for info in sorted(systems.values(), key=lambda info: (info.auth_name, info.deprecated, int(info.code))):
        registry.add(info.auth_name, info.code)
    heading = f"horizon-globe crs 1\tEPSG {get_database_metadata('EPSG.VERSION')}"
    text = "\n".join([heading, *registry.shifts, *registry.rows]) + "\n"
    OUT.write_bytes(gzip.compress(text.encode(), mtime=0))
    print(f"{heading}: {len(registry.rows)} systems, {len(registry.shifts)} shifts, {OUT.stat().st_size} bytes")


if __name__ == "__main__":
    main()
