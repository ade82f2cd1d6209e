#!/usr/bin/env python3
"""Checks every EPSG system against PROJ without grids, in each form in which a file can name it.

Usage: check-crs.py [--sample]. Needs pyproj and rasterio. It writes what PROJ and GDAL make of each system to a table,
and has the test `geodesy::crs::tests::a_table_agrees_with_proj` read that. With --sample, it only rewrites the small
table that the ordinary tests use.
"""

import gzip
import os
import random
import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS, Transformer
from pyproj.database import CRSInfo, query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import CRSError, ProjError

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = ROOT / "tests" / "crs" / "sample.tsv.gz"
WHOLE = ROOT / "target" / "crs-check.tsv.gz"
KINDS = [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS, PJType.GEOGRAPHIC_3D_CRS, PJType.COMPOUND_CRS]
# Written forms are slow to make, so they are tried for this many systems of each projection method.
WRITTEN_PER_METHOD = {True: 2, False: 40}
SAMPLED_CODES = 250
# A point must come back to within this many degrees, or PROJ itself is not sure of it.
ROUND_TRIP = 2e-5

Place = tuple[float, float]


def places_in(info: CRSInfo) -> list[Place]:
    """The middle of its area of use, and two places at random in the middle half."""
    west, south, east, north = info.area_of_use.bounds
    width = east - west if east > west else east - west + 360
    chance = random.Random(int(info.code))
    shares = [(0.5, 0.5), *[(chance.uniform(0.25, 0.75), chance.uniform(0.25, 0.75)) for _ in range(2)]]
    return [((west + width * u + 180) % 360 - 180, south + (north - south) * v) for u, v in shares]


def points_of(crs: CRS, places: list[Place]) -> str:
    """Longitude, latitude, x and y of each place. Empty if PROJ cannot work the system out."""
    try:
        transformer = Transformer.from_crs(4326, crs.to_2d(), always_xy=True)
    except ProjError:
        return ""
    points = [(place, transformer.transform(*place)) for place in places]
    is_sure = [np.allclose(transformer.transform(*xy, direction="INVERSE"), place, 0, ROUND_TRIP) for place, xy in points]
    return " ".join(f"{value:.12g}" for (place, xy), sure in zip(points, is_sure) if sure for value in (*place, *xy))


def without_codes(crs: CRS) -> CRS:
    """The same system, as if somebody had defined it by hand."""
    description = crs.to_json_dict()
    description.pop("id", None)
    return CRS({**description, "name": "custom"})


def geotiff_of(crs: CRS, **options: str) -> tuple[str, CRS]:
    """A file in hexadecimal, and the system that GDAL reads back from it."""
    place = {"crs": crs.to_wkt(), "transform": rasterio.Affine(1, 0, 5, 0, -1, 5)}
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as file:
        file.open("GTiff", 1, 1, 1, dtype="uint8", **place, **options).close()
        with file.open() as written:
            return file.read().hex(), CRS(written.crs.to_wkt(version="WKT2_2019") if written.crs else "")


def written_forms(crs: CRS) -> Iterator[tuple[str, str, CRS]]:
    custom = without_codes(crs)
    texts = {"esri": (crs, "WKT1_ESRI"), "wkt1": (custom, "WKT1_GDAL"), "wkt2": (custom, "WKT2_2019")}
    files = {"tiff": (crs, {}), "tiff-keys": (custom, {}), "tiff-esri": (custom, {"geotiff_keys_flavor": "ESRI_PE"})}
    for form in (*texts, *files):
        try:
            if form in texts:
                text = texts[form][0].to_wkt(texts[form][1])
                yield form, text, CRS(text)
            else:
                yield form, *geotiff_of(files[form][0], **files[form][1])
        except (CRSError, rasterio.errors.RasterioError):
            continue


def rows(is_sample: bool) -> Iterator[str]:
    infos = [info for info in query_crs_info("EPSG", KINDS) if info.area_of_use]
    random.Random(1).shuffle(infos)
    tried: dict[str, int] = {}
    for number, info in enumerate(infos):
        method = info.projection_method_name or info.type.name
        tried[method] = tried.get(method, 0) + 1
        is_written = tried[method] <= WRITTEN_PER_METHOD[is_sample]
        if is_sample and number >= SAMPLED_CODES and not is_written:
            continue
        crs = CRS.from_epsg(info.code)
        forms = [("code", f"EPSG:{info.code}", crs), *(written_forms(crs) if is_written else ())]
        for form, text, read_back in forms:
            yield "\t".join([form, info.code, points_of(read_back, places_in(info)), text]) + "\n"


def main() -> None:
    warnings.simplefilter("ignore")
    is_sample = "--sample" in sys.argv
    table = SAMPLE if is_sample else WHOLE
    table.parent.mkdir(exist_ok=True)
    table.write_bytes(gzip.compress("".join(rows(is_sample)).encode(), mtime=0))
    if not is_sample:
        test = "cargo test --no-default-features --lib a_table_agrees_with_proj -- --ignored --nocapture"
        sys.exit(subprocess.run(test.split(), cwd=ROOT, env={**os.environ, "CRS_TABLE": str(table)}).returncode)


if __name__ == "__main__":
    main()
