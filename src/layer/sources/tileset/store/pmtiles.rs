//! PMTiles archives, on disk or by HTTP range requests.

use std::{ops::Range, sync::Arc};

use futures_util::future::BoxFuture;

use super::access::{Index, Store, in_archive};
use crate::{
    format::{
        Decoded, FormatError,
        archive::pmtiles::{
            self, ArchiveHeader, HEADER_BYTES, SearchResult, TileDirectory, TileLocation,
        },
        manifest::{self, Manifest, template::Address},
        text,
    },
    geodesy::{TileId, Tiling},
    io::{Access, Download, Fetched, LoadError, Location, LruCache, RangedFile},
    layer::sources::tileset::{UnverifiedTileset, discover::open::Contents},
};

const MAX_LEAF_HOPS: usize = 4;
const DIRECTORY_BYTES: usize = 16 << 20;

struct PmTilesArchive {
    file: RangedFile,
    header: ArchiveHeader,
    /// The cached directories, by offset.
    directories: LruCache<u64, Arc<TileDirectory>>,
}

fn describe(bytes: &[u8]) -> Decoded<Manifest> {
    match text::decode(bytes)?.as_str() {
        "" => Ok(Manifest::default()),
        json => manifest::from_metadata(json),
    }
}

pub async fn open(access: &Access, location: &Location) -> Result<UnverifiedTileset, LoadError> {
    let (file, start) = RangedFile::open(access, location, HEADER_BYTES).await?;
    let header = start.decode(pmtiles::header).await?;
    let archive = Arc::new(PmTilesArchive {
        file,
        header,
        directories: LruCache::new(DIRECTORY_BYTES, |directory| directory.bytes()),
    });
    let header = &archive.header;
    let manifest = Manifest {
        tiling: Some(Tiling::Mercator),
        rows_from_south: Some(false),
        min_zoom: Some(header.min_level),
        max_zoom: Some(header.max_level),
        bounds: header.bounds,
        ..archive
            .piece(header.metadata.clone())
            .await?
            .decode(describe)
            .await?
    };
    Ok(UnverifiedTileset {
        manifest,
        location: location.clone(),
        store: archive.clone(),
        contents: Contents::Indexed(archive),
        is_remote: location.is_remote(),
    })
}

impl PmTilesArchive {
    async fn piece(&self, range: Range<u64>) -> Result<Download, LoadError> {
        let download = self.file.read(range.clone()).await?;
        if (download.bytes.len() as u64) < range.end - range.start {
            return Err(LoadError::bad_file(
                &self.file.location,
                FormatError::Truncated("data"),
            ));
        }
        Ok(download)
    }

    async fn directory(&self, range: Range<u64>) -> Result<Arc<TileDirectory>, LoadError> {
        let start = range.start;
        let load = async {
            self.piece(range)
                .await?
                .decode(|bytes| TileDirectory::decode(bytes).map(Arc::new))
                .await
        };
        self.directories.get(start, load).await
    }

    fn circular(&self) -> LoadError {
        LoadError::bad_file(&self.file.location, "its directories go round in a circle")
    }
}

impl Store for PmTilesArchive {
    fn read(&self, address: Address) -> BoxFuture<'_, Result<Fetched<Download>, LoadError>> {
        let id = TileId::new(address.zoom, address.column, address.row);
        Box::pin(async move {
            let mut range = self.header.root.clone();
            for _ in 0..=MAX_LEAF_HOPS {
                match self.directory(range).await?.find(id, &self.header) {
                    Some(TileLocation::Leaf(leaf)) => range = leaf,
                    Some(TileLocation::Tile(tile)) if !tile.is_empty() => {
                        return Ok(Fetched::Found(
                            self.piece(tile).await?.named(self.describe(address)),
                        ));
                    }
                    _ => return Ok(Fetched::Absent),
                }
            }
            Err(self.circular())
        })
    }

    fn describe(&self, address: Address) -> String {
        in_archive(address, &self.file.location)
    }
}

impl Index for PmTilesArchive {
    fn holds(&self, level: u8, under: TileId) -> BoxFuture<'_, Result<bool, LoadError>> {
        Box::pin(async move {
            let mut range = self.header.root.clone();
            for _ in 0..=MAX_LEAF_HOPS {
                match self
                    .directory(range)
                    .await?
                    .search(level, under, &self.header)
                {
                    SearchResult::Leaf(leaf) => range = leaf,
                    found => return Ok(found == SearchResult::Something),
                }
            }
            Err(self.circular())
        })
    }
}
