//! Runs every parser over the same bytes, for the mutation tests and the fuzzer.
#![cfg(any(test, feature = "internals"))]

use super::{
    archive::pmtiles,
    credit,
    manifest::{
        self,
        template::{Address, Template},
    },
    mesh::MeshFormat,
    ogc,
    raster::{self, hgt},
    vector,
};
use crate::geodesy::{self, TileId};

/// Returns how many parsers accepted the bytes.
pub fn every_parser(bytes: &[u8]) -> usize {
    let text = String::from_utf8_lossy(bytes);
    let id = TileId::new(3, 5, 2);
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
        let directory = pmtiles::Directory::decode(
            bytes
                .get(pmtiles::HEADER_BYTES as usize..)
                .unwrap_or_default(),
        )?;
        Ok((
            directory.find(id, &header),
            directory.search(9, id, &header),
        ))
    });
    let picture = raster::decode(bytes)
        .map(|picture| raster::looks_like_heights(&raster::without_border(picture)));
    let accepted = [
        manifest.is_ok(),
        archive.is_ok(),
        picture.is_ok(),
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
        vector::is_overlay("", bytes),
        geodesy::parse_pose(&text).is_ok(),
        geodesy::parse_lat_lon(&text).is_ok(),
    ];
    accepted.into_iter().filter(|accepted| *accepted).count()
}
