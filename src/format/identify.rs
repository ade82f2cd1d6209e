//! Names the formats that people have and this program does not read, so that a refusal can say what a file is.

use super::{Decoded, unsupported};

const TO_GEOTIFF: &str = "convert it to GeoTIFF with gdal_translate";
const TO_GEOJSON: &str = "convert it to GeoJSON with ogr2ogr";
const TO_JPEG: &str = "export it as a JPEG, with its location";
const TO_DEM: &str =
    "turn it into 3D Tiles with py3dtiles convert, or make a GeoTIFF of its ground with PDAL";
const UNPACK: &str = "unpack it first";

/// For each format: an offset, the bytes there, the format's name, and advice for the user.
const SIGNATURES: [(usize, &[u8], &str, &str); 19] = [
    (0, b"PAR1", "Parquet", TO_GEOJSON),
    (6, b"OSMHeader", "OpenStreetMap data", TO_GEOJSON),
    (0, b"LASF", "a LAS or LAZ point cloud", TO_DEM),
    (0, b"CDF\x01", "NetCDF", TO_GEOTIFF),
    (0, b"CDF\x02", "NetCDF", TO_GEOTIFF),
    (0, b"\x89HDF\r\n", "NetCDF or HDF5", TO_GEOTIFF),
    (0, b"GRIB\0", "GRIB", TO_GEOTIFF),
    (4, b"jP  \r\n", "JPEG 2000", TO_GEOTIFF),
    (0, b"EHFA_HEADER_TAG", "an Erdas Imagine raster", TO_GEOTIFF),
    (0, b"msid", "MrSID", TO_GEOTIFF),
    (4, b"ftyphei", "a HEIC photo", TO_JPEG),
    (0, b"DSAA", "a Surfer grid", TO_GEOTIFF),
    (0, b"GIF8", "a GIF image", TO_GEOTIFF),
    (0, b"%PDF-", "a PDF document", TO_GEOTIFF),
    (0, b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (0, b"Rar!", "a RAR archive", UNPACK),
    (0, b"\xfd7zXZ", "compressed with xz", UNPACK),
    (0, b"BZh9", "compressed with bzip2", UNPACK),
    (257, b"ustar", "a tar archive", UNPACK),
];

/// The same for XML, by the start of its root element.
const XML_ROOTS: [(&str, &str, &str); 4] = [
    ("<OGRVRTDataSource", "an OGR virtual file (VRT)", TO_GEOJSON),
    (
        "<PAMDataset",
        "GDAL's notes on a raster",
        "open the raster beside it",
    ),
    ("<osm ", "OpenStreetMap data", TO_GEOJSON),
    (":FeatureCollection", "GML", TO_GEOJSON),
];
/// The root element begins within this many bytes.
const XML_START_BYTES: usize = 512;

/// An error that names a file's format, if its first bytes show one that is not read.
pub fn refuse_unread_format(start: &[u8]) -> Decoded<()> {
    let by_signature = SIGNATURES
        .iter()
        .find_map(|(offset, signature, name, remedy)| {
            start
                .get(*offset..)?
                .starts_with(signature)
                .then_some((name, remedy))
        });
    let text = String::from_utf8_lossy(&start[..start.len().min(XML_START_BYTES)]);
    let is_xml = text
        .trim_start_matches('\u{feff}')
        .trim_start()
        .starts_with('<');
    let by_root = XML_ROOTS
        .iter()
        .find_map(|(root, name, remedy)| (is_xml && text.contains(root)).then_some((name, remedy)));
    match by_signature.or(by_root) {
        Some((name, remedy)) => unsupported(format!("it is {name}, which is not read; {remedy}")),
        None => Ok(()),
    }
}
