"""The built-in satellites: CelesTrak's groups of stations, bright satellites and GPS, as one gzipped OMM table."""

import csv
import io
import json
from pathlib import Path

import zopfli.gzip
from sgp4.api import Satrec
from sgp4.exporter import export_omm

KEYS: list[str] = [
    "OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", "EPOCH", "MEAN_MOTION", "ECCENTRICITY", "INCLINATION",
    "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY", "BSTAR",
]  # fmt: skip


def make(originals: Path, assets: Path) -> None:
    folder = originals / "orbits"
    records = [record for name in ("stations", "gps-ops") for record in json.loads((folder / f"{name}.json").read_text())]
    lines = (folder / "visual.tle").read_text().splitlines()
    for name, first, second in zip(lines[::3], lines[1::3], lines[2::3], strict=True):
        records.append(export_omm(Satrec.twoline2rv(first, second), name.strip()))
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(KEYS)
    for record in {record["NORAD_CAT_ID"]: record for record in records}.values():
        writer.writerow(f"{record[key]:.10g}" if isinstance(record[key], float) else record[key] for key in KEYS)
    (assets / "satellites.csv.gz").write_bytes(zopfli.gzip.compress(table.getvalue().encode()))
