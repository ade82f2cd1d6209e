//! Runs every parser over the same bytes, for the mutation tests and the fuzzer.
#![cfg(any(test, feature = "internals"))]

use super::{
    Decoded,
    archive::{
        geopackage::{GeoPackage, TableKind, is_geopackage},
        pmtiles,
    },
    credit, identify,
    limits::Limit,
    manifest::{
        self,
        template::{Address, Template},
    },
    mesh::MeshFormat,
    model::{DecodeContext, Resources, UpAxis},
    ogc, orbits,
    raster::{
        self, arcinfo_prj, ascii_grid, coverage::TileTable, dted, hgt, metadata::Metadata,
        raw::RawLayout, tiff, vrt, xyz,
    },
    tiles3d::{self, ImplicitId, ImplicitTiling, Subtree, TileContent},
    vector, vector_tile,
};
use crate::geodesy::{self, TileId};

/// A small size limit keeps each run quick.
const SMALL_SIDE: Limit = Limit {
    what: "width or height in pixels",
    max: 512,
};

/// Decodes a model, and a subtree of a fixed tiling. Every file that they refer to is missing.
fn is_model_or_subtree(bytes: &[u8]) -> bool {
    const MEMORY: usize = 8 << 20;
    let tiling = ImplicitTiling {
        is_octree: false,
        subtree_levels: 2,
        available_levels: 5,
        subtree_template: String::new(),
    };
    let resources = Resources::new();
    let context = || DecodeContext::new(&resources, true).within(MEMORY);
    let content =
        tiles3d::decode_content(bytes, UpAxis::Y, &context()).inspect(|content| match content {
            TileContent::Model(model) => {
                let tables = model
                    .primitives
                    .iter()
                    .flat_map(|primitive| &primitive.properties);
                tables.for_each(|table| _ = std::hint::black_box(table.properties(1)));
            }
            TileContent::Tileset(tileset) => {
                _ = tileset.root.volume.placed(&tileset.root.transform).region()
            }
        });
    let subtree = Subtree::decode(bytes, &tiling, &context()).inspect(|subtree| {
        for child in tiling.children(ImplicitId::default()) {
            let grandchildren = tiling
                .children(child)
                .filter(|id| subtree.has_child(&tiling, *id));
            std::hint::black_box((
                subtree.has_content(&tiling, child, 0),
                grandchildren.count(),
            ));
        }
    });
    content.is_ok() || subtree.is_ok()
}

/// What lies between the files of a Shapefile, so that one run of bytes can hold them all.
pub const PART_SEPARATOR: &[u8] = b"<next part>";

/// The parts of a Shapefile, by their names.
struct ShapefileParts<'a>(Vec<(&'static str, &'a [u8])>);

impl<'a> ShapefileParts<'a> {
    fn split(mut bytes: &'a [u8]) -> Self {
        let next_part = |name| {
            let end = bytes
                .windows(PART_SEPARATOR.len())
                .position(|found| found == PART_SEPARATOR);
            let (part, rest) = bytes.split_at(end.unwrap_or(bytes.len()));
            bytes = rest.strip_prefix(PART_SEPARATOR).unwrap_or(rest);
            (name, part)
        };
        Self(
            ["a.shp", "a.shx", "a.dbf", "a.prj", "a.cpg"]
                .map(next_part)
                .into(),
        )
    }
}

impl vector::FileCollection for ShapefileParts<'_> {
    fn names(&self) -> Vec<String> {
        self.0.iter().map(|(name, _)| (*name).into()).collect()
    }

    fn read_start(&mut self, name: &str, count: usize) -> Decoded<Vec<u8>> {
        let parts = self.0.iter().filter(|(own, _)| *own == name);
        Ok(parts
            .flat_map(|(_, bytes)| bytes.iter().take(count))
            .copied()
            .collect())
    }
}

fn is_whole_shapefile(bytes: &[u8]) -> bool {
    let input = vector::Input::Files(&mut ShapefileParts::split(bytes));
    vector::read_with_links(input, &vector::Hints::default(), &mut |_| None).is_ok()
}

/// Decodes the first tile of each raster in a GeoPackage, and counts them.
fn first_tiles(bytes: &[u8]) -> Decoded<usize> {
    let package = GeoPackage::from_bytes(bytes)?;
    let mut count = 0;
    for table in package
        .tables()?
        .into_iter()
        .filter(|table| table.kind != TableKind::Features)
    {
        let tiles = TileTable::open(&package, table)?;
        if let Some(tile) = tiles.tile(&package, 0, tiles.matrices[0].tile_at(glam::IVec2::ZERO))? {
            count += usize::from(!tiles.decode(0, &tile)?.is_empty());
        }
    }
    Ok(count)
}

/// Returns how many parsers accepted the bytes.
pub fn every_parser(bytes: &[u8]) -> usize {
    let text = String::from_utf8_lossy(bytes);
    let id = TileId::new(3, 5, 2);
    std::hint::black_box(tiles3d::is_model(bytes));
    let manifest = manifest::parse(bytes).inspect(|manifest| {
        let spell = |template: &Template| {
            (
                template.expand(Address::default(), "3"),
                template.name_patterns(),
            )
        };
        std::hint::black_box(manifest.template.as_ref().map(spell));
    });
    let archive = pmtiles::header(bytes).and_then(|header| {
        let directory = pmtiles::TileDirectory::decode(
            bytes
                .get(pmtiles::HEADER_BYTES as usize..)
                .unwrap_or_default(),
        )?;
        Ok((
            directory.find(id, &header),
            directory.search(9, id, &header),
        ))
    });
    let image = raster::decode(bytes)
        .map(|image| raster::looks_like_heights(&raster::without_border(image)));
    let crs =
        geodesy::Crs::parse(&text).map(|crs| crs.projection.unproject(glam::DVec2::splat(40.0)));
    let accepted = [
        crs.is_ok(),
        orbits::is_orbits(bytes),
        orbits::read(bytes).is_ok_and(|catalogue| {
            let first = &catalogue.satellites[0];
            !first.orbit(first.elements.epoch + 1e6, 4).is_empty()
        }),
        vector_tile::decode(bytes, id, geodesy::Tiling::Mercator)
            .is_ok_and(|tile| !tile.footprints.is_empty()),
        is_model_or_subtree(bytes),
        tiff::decode_image(bytes, SMALL_SIDE).is_ok(),
        tiff::pyramid_of(bytes).is_ok_and(|file| {
            file.geotransform().is_ok() && tiff::GeoKeys::new(&file.directory).crs().is_ok()
        }),
        ascii_grid::is_ascii_grid(bytes)
            && ascii_grid::header(bytes).is_ok()
            && ascii_grid::decode(bytes).is_ok(),
        xyz::is_xyz(bytes) && xyz::decode(bytes).is_ok(),
        dted::is_dted(bytes) && dted::decode(bytes).is_ok(),
        RawLayout::parse(bytes, false).is_ok_and(|layout| {
            let last = layout.header.size - 1;
            layout.sample(bytes, last).is_some()
                || !layout.range(layout.bands - 1, last, last).is_empty()
        }),
        vrt::is_vrt(bytes) && vrt::parse(bytes).is_ok(),
        arcinfo_prj::parse(&text).is_ok(),
        is_geopackage(bytes) && first_tiles(bytes).is_ok_and(|count| count > 0),
        Metadata::from_pam(bytes).is_ok_and(|pam| pam.crs.is_some()),
        identify::refuse_unread_format(bytes).is_err(),
        manifest.is_ok(),
        archive.is_ok(),
        image.is_ok(),
        manifest::from_metadata(&text).is_ok(),
        MeshFormat::recognise(bytes).is_ok(),
        hgt::decode(bytes, &text).is_ok(),
        Template::parse(&text).is_ok(),
        manifest::openlayers::parse(&text).is_some(),
        ogc::exception(bytes).is_some(),
        ogc::capabilities(bytes).is_ok(),
        raster::world_file::parse(bytes).is_ok(),
        credit::from_html(&text)
            .iter()
            .any(|credit| credit.link.is_some()),
        vector::read(bytes, &vector::Hints::default()).is_ok(),
        vector::is_shapefile(bytes) && is_whole_shapefile(bytes),
        vector::is_overlay("", bytes),
        geodesy::parse_pose(&text).is_ok(),
        geodesy::parse_lat_lon(&text).is_ok(),
    ];
    accepted.into_iter().filter(|accepted| *accepted).count()
}
