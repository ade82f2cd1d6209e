//! The interfaces for reading a tileset's bytes, and for asking which tiles exist.

use std::collections::BTreeMap;

use futures_util::future::BoxFuture;

use crate::{
    format::manifest::{
        Manifest,
        template::{Address, Template},
    },
    geodesy::TileId,
    io::{Access, Download, Fetched, LoadError, Location, http::Options},
};

pub trait Store: Send + Sync {
    fn read(&self, address: Address) -> BoxFuture<'_, Result<Fetched<Download>, LoadError>>;

    /// The tile's file or URL, fit to show.
    fn describe(&self, address: Address) -> String;
}

pub trait Index: Send + Sync {
    /// Whether any tile of `level` lies in `under`, which is of that level or a coarser one.
    fn holds(&self, level: u8, under: TileId) -> BoxFuture<'_, Result<bool, LoadError>>;
}

/// A store of files or URLs that follow a template.
pub struct Files {
    access: Access,
    /// What the template is relative to.
    base: Location,
    template: Template,
    zoom_names: BTreeMap<u8, String>,
    accept: Option<String>,
    /// Ion is asked for extensions in the query, not in the header.
    ion_extensions: Option<String>,
}

impl Files {
    pub fn new(access: &Access, base: Location, template: Template, manifest: &Manifest) -> Self {
        let extensions = Some(manifest.extensions.join("-")).filter(|names| !names.is_empty());
        let (ion_extensions, in_header) = if access.ion.is_some() {
            (extensions, None)
        } else {
            (None, extensions)
        };
        let parameter = in_header
            .map(|names| format!(";extensions={names}"))
            .unwrap_or_default();
        let accept =
            format!("application/vnd.quantized-mesh{parameter},application/octet-stream;q=0.9");
        Self {
            access: access.clone(),
            base,
            template,
            zoom_names: manifest.zoom_names.clone(),
            accept: manifest.mesh.map(|_| accept),
            ion_extensions,
        }
    }

    pub fn locate(&self, address: Address) -> Result<Location, LoadError> {
        let zoom = self
            .zoom_names
            .get(&address.zoom)
            .cloned()
            .unwrap_or_else(|| address.zoom.to_string());
        let mut location = self.base.resolve(&self.template.expand(address, &zoom))?;
        if let (Location::Remote(url), Some(extensions)) = (&mut location, &self.ion_extensions) {
            url.query_pairs_mut().append_pair("extensions", extensions);
        }
        Ok(location)
    }
}

impl Store for Files {
    fn read(&self, address: Address) -> BoxFuture<'_, Result<Fetched<Download>, LoadError>> {
        Box::pin(async move {
            let options = Options {
                accept: self.accept.clone(),
                ..Options::default()
            };
            self.access.read(&self.locate(address)?, options).await
        })
    }

    fn describe(&self, address: Address) -> String {
        self.locate(address)
            .map_or_else(|error| error.message, |location| location.to_string())
    }
}

/// How a tile in an archive is named in messages.
pub fn in_archive(Address { zoom, column, row }: Address, archive: &Location) -> String {
    format!("tile {zoom}/{column}/{row} of {archive}")
}
