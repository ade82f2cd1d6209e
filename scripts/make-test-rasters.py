#!/usr/bin/env python3
"""Has GDAL write the small rasters in tests/rasters. Needs GDAL's Python bindings and NumPy.

Each covers about 11.0 to 11.1 E and 47.0 to 47.1 N. The tests know the formulas below.
"""

from pathlib import Path

import numpy as np
from osgeo import gdal, osr

FOLDER = Path(__file__).resolve().parent.parent / "tests" / "rasters"
SIDE = 40
WEST, NORTH, SPAN = 11.0, 47.1, 0.1
NO_DATA = -9999
US_FOOT = 1200 / 3937
SMALL_TILES = "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16"
CONIC = "+proj=lcc +lat_1=46 +lat_2=49 +lat_0=47 +lon_0=13 +x_0=1000 +ellps=bessel +towgs84=577,90,464 +units=us-ft"

HEIGHTS = {
    "packbits": "-ot Int16 -co COMPRESS=PACKBITS",
    "lzw-big-endian": "-ot Int32 -co COMPRESS=LZW -co PREDICTOR=2 -co ENDIANNESS=BIG -co BLOCKYSIZE=7",
    "zstd-bigtiff": f"-co COMPRESS=ZSTD -co PREDICTOR=3 -co BIGTIFF=YES {SMALL_TILES}",
    "deflate-doubles": "-ot Float64 -co COMPRESS=DEFLATE -co PREDICTOR=3",
    "lerc": f"-co COMPRESS=LERC_DEFLATE {SMALL_TILES}",
    "planar": "-ot Int16 -b 1 -b 1 -co INTERLEAVE=BAND -co COMPRESS=DEFLATE",
    "point": "-ot Int16 -mo AREA_OR_POINT=Point",
    "lerc-big-endian": "-ot Int16 -co COMPRESS=LERC -co ENDIANNESS=BIG",
    "24-bits": "-ot UInt32 -a_nodata 0 -co NBITS=24 -co COMPRESS=DEFLATE",
    "24-bits-big-endian": "-ot UInt32 -a_nodata 0 -co NBITS=24 -co ENDIANNESS=BIG -co COMPRESS=DEFLATE",
    "27-bits": "-ot UInt32 -a_nodata 0 -co NBITS=27 -co COMPRESS=DEFLATE",
    "compound-scaled": "-scale 0 1 -200 -198 -a_scale 0.5 -a_offset 100 -a_srs EPSG:4326+5773 -co COMPRESS=DEFLATE",
    "depths-in-feet": "-scale 0 0.3048 0 -1 -a_srs EPSG:4326+8051 -co COMPRESS=DEFLATE",
    "control-points": "-gcp 0 0 11 47.1 -gcp 40 0 11.1 47.1 -gcp 0 40 11 47 -a_srs EPSG:4326 -co COMPRESS=DEFLATE",
}
COLOURS = {
    "jpeg-mask": "-b 1 -b 2 -b 3 -mask 4 -co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR -co JPEG_QUALITY=95",
    "webp-alpha": "-co COMPRESS=WEBP -co WEBP_LOSSLESS=YES",
    "lzw-planar": "-co COMPRESS=LZW -co INTERLEAVE=BAND",
    "lerc-alpha": "-co COMPRESS=LERC",
    "named-bands": "-b 3 -b 1 -b 2 -b 4 -colorinterp blue,red,green,alpha -co PHOTOMETRIC=MINISBLACK -co COMPRESS=DEFLATE",
}


def in_memory(bands: list[np.ndarray], kind: int) -> gdal.Dataset:
    raster = gdal.GetDriverByName("MEM").Create("", SIDE, SIDE, len(bands), kind)
    raster.SetGeoTransform((WEST, SPAN / SIDE, 0, NORTH, 0, -SPAN / SIDE))
    system = osr.SpatialReference()
    system.ImportFromEPSG(4326)
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    raster.SetSpatialRef(system)
    for number, band in enumerate(bands, 1):
        raster.GetRasterBand(number).WriteArray(band)
    return raster


def path(name: str) -> str:
    return str(FOLDER / f"{name}.tif")


def main() -> None:
    gdal.UseExceptions()
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")
    FOLDER.mkdir(exist_ok=True)
    rows, columns = np.mgrid[:SIDE, :SIDE]
    is_corner = (rows < 8) & (columns < 8)

    metres = 5000.0 + 10 * columns + 20 * rows
    heights = in_memory([np.where(is_corner, NO_DATA, metres)], gdal.GDT_Float32)
    heights.GetRasterBand(1).SetNoDataValue(NO_DATA)
    for name, options in HEIGHTS.items():
        gdal.Translate(path(f"heights-{name}"), heights, options=options)
    for name, system in {"utm": "EPSG:32632", "user-conic": CONIC}.items():
        squeezed = ["COMPRESS=LERC_DEFLATE", "MAX_Z_ERROR=0.01"]
        exactly = {"resampleAlg": "bilinear", "errorThreshold": 0, "warpOptions": ["XSCALE=1", "YSCALE=1"]}
        gdal.Warp(path(f"heights-{name}"), heights, dstSRS=system, creationOptions=squeezed, **exactly)

    feet = in_memory([np.where(is_corner, NO_DATA, (metres / US_FOOT - 10000) * 2)], gdal.GDT_Int16)
    band = feet.GetRasterBand(1)
    band.SetNoDataValue(NO_DATA)
    band.SetScale(0.5)
    band.SetOffset(10000)
    band.SetUnitType("US survey foot")
    gdal.Translate(path("heights-scaled-feet"), feet)

    colours = in_memory([5 * columns, 5 * rows, 0 * rows + 200, np.where(is_corner, 0, 255)], gdal.GDT_Byte)
    for number, meaning in enumerate([gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_AlphaBand], 1):
        colours.GetRasterBand(number).SetColorInterpretation(meaning)
    for name, options in COLOURS.items():
        gdal.Translate(path(f"colours-{name}"), colours, options=options)

    table = gdal.ColorTable()
    table.SetColorEntry(1, (100, 100, 200))
    palette = in_memory([np.where(is_corner, 0, 1)], gdal.GDT_Byte)
    palette.GetRasterBand(1).SetColorTable(table)
    palette.GetRasterBand(1).SetNoDataValue(0)
    gdal.Translate(path("colours-palette"), palette, options="-co NBITS=2")
    for coding in ("RLE", "FAX3", "FAX4"):
        options = f"-co NBITS=1 -co COMPRESS=CCITT{coding} -co BLOCKYSIZE=16"
        gdal.Translate(path(f"colours-{coding.lower()}"), palette, options=options)

    sparse = in_memory([np.where(is_corner, 50, 0)], gdal.GDT_Int16)
    gdal.Translate(path("sparse"), sparse, options=f"-co SPARSE_OK=YES {SMALL_TILES}")
    gdal.Translate(path("ellipsoidal"), heights, options="-a_srs EPSG:4937 -co COMPRESS=DEFLATE")


if __name__ == "__main__":
    main()
