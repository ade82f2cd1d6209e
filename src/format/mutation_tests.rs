//! Mutates valid files with seeded random damage. No parser may panic or allocate without bound.

use image::ImageFormat;

use super::exercise::{PART_SEPARATOR, every_parser};
use crate::{
    geodesy::TileId,
    testing::{SHAPEFILE, allocations::allocated_by, files::*, gis_file, models, rasters},
};

const MUTANTS: usize = 1500;
const LARGE_FILE_BYTES: usize = 20_000;
/// The largest image that the limits allow is 128 MiB at 16 bits a channel, and is then converted.
const MAX_BYTES: usize = 320 << 20;

const TIFFS: [&str; 5] = [
    "colours-fax4",
    "colours-palette",
    "heights-lerc.",
    "heights-user-conic",
    "heights-zstd-bigtiff",
];
const GIS_FILES: [&str; 13] = [
    "fields.fgb",
    "several.gpkg",
    "walk.fit",
    "walk.tcx",
    "walk.igc",
    "walk.nmea",
    "photo.jpg",
    "east.asc",
    "points.xyz",
    "south.dt0",
    "esri.hdr",
    "envi.hdr",
    "mosaic.vrt",
];
const DOCUMENTS: [&str; 10] = [
    r#"<WMS_Capabilities version="1.3.0"><Service><MaxWidth>200</MaxWidth></Service><GetMap><Format>image/png</Format></GetMap>
    <Layer><Name>a</Name><CRS>EPSG:3006</CRS><LatLonBoundingBox minx="14" miny="58" maxx="18" maxy="62"/>
    <BoundingBox CRS="EPSG:3006" minx="6e6" miny="4e5" maxx="7e6" maxy="7e5"/></Layer></WMS_Capabilities>"#,
    r#"<Capabilities xmlns="http://www.opengis.net/wmts/1.0"><Contents><Layer><Identifier>a</Identifier>
    <WGS84BoundingBox><LowerCorner>170 1</LowerCorner><UpperCorner>190 2</UpperCorner></WGS84BoundingBox>
    <TileMatrixSetLink><TileMatrixSet>s</TileMatrixSet></TileMatrixSetLink>
    <ResourceURL format="image/png" resourceType="tile" template="/{TileMatrix}/{TileCol}/{TileRow}"/></Layer>
    <TileMatrixSet><Identifier>s</Identifier><SupportedCRS>EPSG:4326</SupportedCRS><TileMatrix><Identifier>0</Identifier>
    <ScaleDenominator>279541132</ScaleDenominator><TopLeftCorner>90 -180</TopLeftCorner><TileWidth>256</TileWidth>
    <TileHeight>256</TileHeight><MatrixWidth>2</MatrixWidth><MatrixHeight>1</MatrixHeight></TileMatrix></TileMatrixSet>
    </Contents></Capabilities>"#,
    r#"<PAMDataset><SRS>EPSG:4326+5773</SRS><GeoTransform>1,2,0,3,0,-2</GeoTransform><PAMRasterBand band="1">
    <NoDataValue>nan</NoDataValue><ColorTable><Entry c1="1" c2="2" c3="3"/></ColorTable></PAMRasterBand></PAMDataset>"#,
    r#"PROJCS["a",GEOGCS["b",DATUM["D_Amersfoort",SPHEROID["c",6377397.155,299.15],TOWGS84[1,2,3]],PRIMEM["d",0],
    UNIT["e",0.01745]],PROJECTION["Albers"],PARAMETER["Standard_Parallel_1",41],UNIT["m",1]],VERTCS["f",UNIT["m",1]]"#,
    "+proj=omerc +lat_0=4 +lonc=102 +alpha=323 +k=0.99 +ellps=GRS80 +towgs84=1,2,3 +units=ft",
    r##"<kml><Style id="s"><LineStyle><color>7f0000ff</color></LineStyle></Style><Placemark><styleUrl>#s</styleUrl>
    <gx:Track><gx:coord>1 2 3</gx:coord></gx:Track></Placemark><GroundOverlay><Icon><href>N30W060</href></Icon>
    <gx:LatLonQuad><coordinates>0,0,1,0,1,1,0,2</coordinates></gx:LatLonQuad></GroundOverlay></kml>"##,
    r#"{"spatialReference": {"wkid": 3857}, "features": [{"attributes": {"a": NaN}, "geometry": {"rings": [[[0,0],[0,9],[9,9]]]}}]}"#,
    r#"{"elements": [{"type": "node", "id": 1, "lon": 1, "lat": 2}, {"type": "way", "id": 2, "nodes": [1, 1]},
    {"type": "relation", "members": [{"type": "way", "ref": 2}]}]}"#,
    "{\"type\": \"Feature\", \"properties\": {\"stroke\": \"rgb(1 2 3)\"}}\n{\"type\": \"Point\", \"coordinates\": [\"1\", 2]}",
    "WKT,name\n\"SRID=4326;GEOMETRYCOLLECTION(POINT Z(1 2 3),POLYGON((0 0,1 0,1 1)))\",a",
];

/// The parts of a Shapefile, joined as `exercise` splits them. In a zip, the checksums would catch all damage.
fn stored_shapefile() -> Vec<u8> {
    SHAPEFILE.map(gis_file).join(PART_SEPARATOR)
}

fn sound_files() -> Vec<Vec<u8>> {
    let id = TileId::new(3, 5, 2);
    let listing = available(&[[0, 0, 1, 0], [0, 0, 3, 1]]);
    let mesh = with_extension(
        MeshFile::new(id, 3, |lon, lat| lon * lat).bytes(),
        1,
        &[128; 32],
    );
    let mesh = with_metadata(with_extension(mesh, 2, &[0]), &format!("{{{listing}}}"));
    let heights =
        image::RgbaImage::from_fn(8, 8, |x, y| encode_height("terrarium", f64::from(x * y)));
    let archive = pmtiles(&[(id, vec![1])], [0.0, 0.0, 1.0, 1.0], "{}");
    let texts = [
        layer_json(&format!(
            r#", {listing}, "bounds": [1, 2, 3, 4], "maxzoom": 9, "metadataAvailability": 2"#
        )),
        tilemap(
            "mercator",
            [1.0, 2.0, 3.0, 4.0],
            &[(3, 19567.88), (4, 9783.94)],
        ),
        "<a href='https://example.org'>&copy; Zürich</a> <img alt=\"x\">".into(),
        "https://{s}.example.org/{z}/{x}/{-y}.png".into(),
        r#"<gpx><trk><trkseg><trkpt lat="1" lon="2"><ele>3</ele></trkpt><trkpt lat="4" lon="5"/></trkseg></trk></gpx>"#.into(),
        "<kml><Folder><Placemark><LineString><coordinates>1,2,3 4,5,6</coordinates></LineString></Placemark></Folder></kml>".into(),
        r#"{"type": "Polygon", "coordinates": [[[170, 0], [-170, 0], [-170, 9], [170, 0]]]}"#.into(),
        "name;lon;lat\nZürich;8,5;47".into(), "time,lon,lat\n2026-01-01T00:00Z,1,2\n2026-01-01T01:00Z,1.1,2".into(), STATION_TLE.into(), STATION_OMM.into(),
        "27°59′17″N 86°55′31″E".into(),
        "60 W, 3 S, 1.1e4, 90, -8".into(),
    ];
    let binaries = [
        gzip(&mesh),
        vector_tile(&[([100, 100, 900, 700], 25)], "Knoll"),
        mesh,
        heightmap(id, 15, |lon, _| lon),
        [
            &archive[..127],
            &pmtiles_directory(&[[0, 0, 9, 0], [20, 90, 300, 9]]),
        ]
        .concat(),
    ];
    let images = [ImageFormat::Png, ImageFormat::WebP, ImageFormat::Jpeg]
        .map(|format| image_file(&heights, format));
    texts
        .into_iter()
        .map(String::into_bytes)
        .chain(binaries)
        .chain(images)
        .chain(models::one_of_each_format())
        .chain(models::COMPRESSED.map(models::fixture))
        .chain(GIS_FILES.map(gis_file))
        .chain([stored_shapefile()])
        .chain(DOCUMENTS.map(|text| text.into()))
        .chain(TIFFS.map(|name| std::fs::read(&rasters(name)[0]).unwrap()))
        .collect()
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    const AWKWARD: [&[u8]; 9] = [
        &[255; 8],
        &[0; 4],
        &[255, 255, 15, 0],
        b"4294967295",
        b"-1e999",
        b"NaN",
        "é".as_bytes(),
        b"<",
        b"{",
    ];
    let at = random.usize(..=bytes.len());
    let awkward = AWKWARD[random.usize(..AWKWARD.len())];
    let end = (at + awkward.len()).min(bytes.len());
    match random.u8(..6) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..end)),
        2 => drop(bytes.splice(at..at, awkward.iter().copied())),
        3 => drop(bytes.splice(at..end, awkward.iter().copied())),
        _ => bytes
            .iter_mut()
            .skip(at)
            .take(1)
            .for_each(|byte| *byte ^= 1 << random.u8(..8)),
    }
}

#[test]
fn damaged_files_cause_no_panic_and_no_runaway_allocation() {
    let mut random = fastrand::Rng::with_seed(7);
    for (index, sound) in sound_files().into_iter().enumerate() {
        assert!(every_parser(&sound) > 0, "file {index} is not sound");
        let mut refused = 0;
        // Most of a large file is padding or samples, and each mutant of it is slow.
        let mutants = if sound.len() > LARGE_FILE_BYTES {
            MUTANTS / 5
        } else {
            MUTANTS
        };
        for _ in 0..mutants {
            let mut bytes = sound.clone();
            (0..random.usize(1..4)).for_each(|_| mutate(&mut bytes, &mut random));
            let allocated = allocated_by(|| refused += usize::from(every_parser(&bytes) == 0));
            assert!(allocated < MAX_BYTES, "{allocated} bytes for {bytes:?}");
        }
        assert!(refused > 0, "no damage to file {index} was noticed");
    }
}

#[test]
fn damaged_srtm_archives_cause_no_panic() {
    let mut random = fastrand::Rng::with_seed(8);
    let cell = hgt(|_, _| 5);
    for sound in [zip("N47E011.hgt", &cell), gzip(&cell)] {
        let outcomes = (0..60).map(|_| {
            let mut bytes = sound.clone();
            mutate(&mut bytes, &mut random);
            super::raster::hgt::decode(&bytes, "N47E011.hgt")
        });
        assert!(
            outcomes
                .flatten()
                .all(|cell| cell.heights().all(|height| height == Some(5.0)))
        );
    }
}

/// The fuzzer starts from these files; see `docs/contributing.md`.
#[test]
#[ignore = "writes the fuzzer's first corpus"]
fn write_fuzz_corpus() {
    for (index, bytes) in sound_files().into_iter().enumerate() {
        assert!(every_parser(&bytes) > 0);
        write(
            format!(".fuzz/corpus/parsers/sound-{index}").as_ref(),
            bytes,
        );
    }
}
