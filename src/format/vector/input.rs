//! Reads features from whichever form they come in, and follows their links.

use super::{
    Document, Hints, Kmz,
    budget::FeatureBudget,
    collection::{self, FileCollection, ZipCollection},
    geopackage, photo,
    read::{follow_links, read_file},
};
use crate::format::{
    Decoded,
    archive::{compression::is_zip, geopackage::GeoPackage},
    invalid,
};

const NETWORK_LINK: &str = "network link";

pub enum Input<'a> {
    /// One file, gzipped or not, or a zip archive.
    File {
        name: &'a str,
        bytes: &'a [u8],
    },
    Files(&'a mut dyn FileCollection),
    /// A GeoPackage that may be too large to hold in memory.
    GeoPackage(&'a GeoPackage),
}

/// Gives the bytes of a local file that a document links to; `None` if it is not to be read, or has been already.
pub type LinkResolver<'a> = &'a mut dyn FnMut(&str) -> Option<Vec<u8>>;

fn read_input(input: Input, hints: &Hints, budget: &FeatureBudget) -> Decoded<Document> {
    match input {
        Input::File { name, bytes } if photo::is_jpeg(bytes) => {
            photo::read(bytes, name, Document::new("jpeg", budget.clone()))
        }
        Input::File { bytes, .. } if is_zip(bytes) => {
            let mut archive = ZipCollection::open(bytes)?;
            if Kmz::is_one(&archive.names()) {
                read_file(bytes, hints, budget)
            } else {
                collection::read(&mut archive, hints, budget)
            }
        }
        Input::File { bytes, .. } => read_file(bytes, hints, budget),
        Input::Files(files) => collection::read(files, hints, budget),
        Input::GeoPackage(package) => geopackage::read(package, hints, budget),
    }
}

/// It is an error if every feature is bad.
pub fn read_with_links(
    input: Input,
    hints: &Hints,
    linked_files: LinkResolver,
) -> Decoded<Document> {
    let budget = FeatureBudget::default();
    let mut document = read_input(input, hints, &budget)?;
    follow_links(&mut document, |file| {
        Some(read_file(&linked_files(file)?, hints, &budget))
    })?;
    for _ in std::mem::take(&mut document.links) {
        document.leave_out(NETWORK_LINK);
    }
    document
        .ground_overlays
        .sort_by(|a, b| a.draw_order.total_cmp(&b.draw_order));
    match document.fatal_problem() {
        Some(problem) => invalid(format!("none of it can be used; {problem}")),
        None => Ok(document),
    }
}

/// As [`read_with_links`], for one file that links to no other.
#[cfg(any(test, feature = "internals"))]
pub fn read(bytes: &[u8], hints: &Hints) -> Decoded<Document> {
    read_with_links(Input::File { name: "", bytes }, hints, &mut |_| None)
}
