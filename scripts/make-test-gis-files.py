#!/usr/bin/env python3
"""Has GDAL, GPSBabel and ExifTool write the small files in tests/gis. The tests know the shapes and formulas below."""

import gzip
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "tests" / "gis"
SIDE = 20
SQUARE = [[20, 50], [20.1, 50], [20.1, 50.1], [20, 50.1], [20, 50]]
HOLE = [[20.04, 50.04], [20.04, 50.06], [20.06, 50.06], [20.06, 50.04], [20.04, 50.04]]
ISLAND = [[20.2, 50], [20.3, 50], [20.3, 50.1], [20.2, 50]]

COMMANDS = [
    "ogr2ogr -t_srs EPSG:2180 -lco ENCODING=CP1250 fields.shp fields.geojson",
    "ogr2ogr -t_srs EPSG:32634 fields.fgb fields.geojson",
    "ogr2ogr -t_srs EPSG:3857 -lco SPATIAL_INDEX=NO -nln fields several.gpkg fields.geojson",
    "ogr2ogr -update -lco SPATIAL_INDEX=NO -nln walk several.gpkg walk.gpx tracks",
    "gdal_translate -a_srs EPSG:4326 -ot Int16 slope.asc slope.tif",
    "gdal_translate -of GPKG -co APPEND_SUBDATASET=YES -co RASTER_TABLE=whole -co BLOCKSIZE=16 slope.tif several.gpkg",
    "gdal_translate -of GPKG -ot Float32 -co BLOCKSIZE=16 slope.tif floats.gpkg",
    "gdal_translate -of GPKG -ot Byte -b 1 -b 1 -b 1 -scale_1 0 1 200 200 -scale_2 0 1 40 40 -scale_3 0 1 10 10"
    " -a_nodata none -co TILE_FORMAT=PNG -co BLOCKSIZE=16 slope.tif colours.gpkg",
    "gdal_translate -of EHdr slope.tif esri.bil",
    "gdal_translate -of ENVI -ot Float32 slope.tif envi.dat",
    "gdal_translate -of XYZ slope.tif points.xyz",
    "gdal_translate -srcwin 0 0 10 20 slope.tif west.tif",
    "gdal_translate -srcwin 10 0 10 20 slope.tif east.tif",
    "gdal_translate -of AAIGrid -srcwin 10 0 10 20 slope.tif east.asc",
    "gdalbuildvrt mosaic.vrt west.tif east.tif",
    "gdal_translate -of DTED -outsize 121 121 -scale 1000 1001 -100 -99"
    " -a_ullr -70.0041666667 -19.9958333333 -68.9958333333 -21.0041666667 slope.tif south.dt0",
    "gpsbabel -t -i gpx -f walk.gpx -o garmin_fit -F walk.fit -o gtrnctr,course=0 -F walk.tcx -o igc -F walk.igc"
    " -o nmea -F walk.nmea",
    "gdal_translate -of JPEG -ot Byte -outsize 40 30 slope.tif photo.jpg",
    "exiftool -overwrite_original -n -GPSLatitude=20.5 -GPSLatitudeRef=S -GPSLongitude=69.25 -GPSLongitudeRef=W"
    " -GPSImgDirection=75.5 -GPSImgDirectionRef=T -FocalLengthIn35mmFormat=50 -Orientation=6 photo.jpg",
]
KEPT = ["fields.[scdpf]*", "esri.*", "envi.*", "points.xyz", "west.tif", "east.*", "mosaic.vrt", "walk.[ftin]*", "photo.jpg"]
KEPT_GZIPPED = ["*.gpkg", "south.dt0"]


def write_originals() -> None:
    geometry = {"type": "MultiPolygon", "coordinates": [[SQUARE, HOLE], [ISLAND]]}
    properties = {"name": "Żółte pole", "height": 12.5, "floors": 3}
    Path("fields.geojson").write_text(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))

    # The walk passes midnight.
    times = ["01T23:58", "01T23:59", "02T00:00", "02T00:01"]
    points = "".join(
        f'<trkpt lat="{-33 - step / 100}" lon="{-70 + step / 100}"><ele>{900 + 10 * step}</ele>'
        f"<time>2026-06-{time}:00Z</time><fix>3d</fix><sat>7</sat></trkpt>"
        for step, time in enumerate(times)
    )
    root = 'gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"'
    Path("walk.gpx").write_text(f"<{root}><trk><name>Walk</name><trkseg>{points}</trkseg></trk></gpx>")

    rows = [[1000 + 10 * column + 20 * row for column in range(SIDE)] for row in range(SIDE)]
    rows[0][0] = -9999
    header = f"ncols {SIDE}\nnrows {SIDE}\nxllcorner 20\nyllcorner 50\ncellsize {0.1 / SIDE}\nNODATA_value -9999\n"
    Path("slope.asc").write_text(header + "\n".join(" ".join(map(str, row)) for row in rows))


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        write_originals()
        for command in COMMANDS:
            subprocess.run(command.split(), check=True, env=os.environ | {"GDAL_PAM_ENABLED": "NO"})
        for file in (file for pattern in KEPT for file in Path().glob(pattern)):
            shutil.copy(file, FOLDER)
        for file in (file for pattern in KEPT_GZIPPED for file in Path().glob(pattern)):
            (FOLDER / f"{file}.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))


if __name__ == "__main__":
    main()
