//! PMTiles archives, on disk or by HTTP range requests.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    ops::Range,
    sync::Arc,
};

use crate::{
    format::{
        Decoded, FormatError,
        archive::pmtiles::{self, Directory, Found, HEADER_BYTES, Header},
        limits,
        manifest::{self, Manifest},
        text,
    },
    geodesy::{TileId, Tiling},
    io::{Client, Fault, Fetched, Location, Memo, http::Options},
};

const MOST_LEAF_HOPS: usize = 4;

struct Bytes {
    client: Arc<Client>,
    location: Location,
    /// A checksum of the header, so that cached pieces of a replaced archive are not mixed with the new one.
    edition: u32,
}

pub struct Archive {
    bytes: Bytes,
    header: Header,
    directories: Memo<u64, Arc<Directory>>,
}

impl Bytes {
    async fn read<T>(
        &self,
        range: Range<u64>,
        decode: impl Fn(&[u8]) -> Decoded<T>,
    ) -> Result<T, Fault> {
        let bad = |cause: &dyn std::fmt::Display| Fault::bad_file(&self.location, cause);
        let length = limits::DOWNLOAD
            .check(range.end - range.start)
            .map_err(|cause| bad(&cause))?;
        let whole = |bytes: &[u8]| {
            if bytes.len() == length {
                decode(bytes)
            } else {
                Err(FormatError::Truncated("data"))
            }
        };
        match &self.location {
            Location::Remote(_) if length > 0 => {
                let options = Options {
                    range: Some(range),
                    edition: self.edition,
                    ..Options::default()
                };
                let access = super::tileset::Access {
                    client: self.client.clone(),
                    ion: None,
                    preset: None,
                };
                match access
                    .read(&self.location, options, |bytes, _| whole(bytes))
                    .await?
                {
                    Fetched::Found(found) => Ok(found),
                    _ => Err(bad(&"the server has no such file, or refuses it")),
                }
            }
            Location::Remote(_) => whole(&[]).map_err(|cause| bad(&cause)),
            Location::Local(path) => {
                let mut bytes = Vec::new();
                let read = File::open(path).and_then(|mut file| {
                    file.seek(SeekFrom::Start(range.start))?;
                    file.take(length as u64).read_to_end(&mut bytes)
                });
                read.map_err(|cause| bad(&cause))
                    .and_then(|_| whole(&bytes).map_err(|cause| bad(&cause)))
            }
        }
    }
}

impl Archive {
    /// Also returns a tile that is likely to exist.
    pub async fn open(
        client: &Arc<Client>,
        location: &Location,
    ) -> Result<(Self, Manifest, TileId), Fault> {
        let mut bytes = Bytes {
            client: client.clone(),
            location: location.clone(),
            edition: 0,
        };
        let read_header = |bytes: &[u8]| Ok((pmtiles::header(bytes)?, crc32fast::hash(bytes)));
        let (header, edition) = bytes.read(0..HEADER_BYTES, read_header).await?;
        bytes.edition = edition;
        let describe = |bytes: &[u8]| match text::decode(bytes)?.as_str() {
            "" => Ok(Manifest::UNKNOWN),
            json => manifest::from_metadata(json),
        };
        let manifest = Manifest {
            tiling: Some(Tiling::Mercator),
            min_level: header.min_level,
            max_level: Some(header.max_level),
            bounds: header.bounds,
            ..bytes.read(header.metadata.clone(), describe).await?
        };
        let sample = Tiling::Mercator
            .locate(header.min_level, header.centre.0, header.centre.1)
            .0;
        Ok((
            Self {
                bytes,
                header,
                directories: Memo::new(16 << 20, |directory| directory.bytes()),
            },
            manifest,
            sample,
        ))
    }

    pub async fn tile<T>(
        &self,
        id: TileId,
        decode: impl Fn(&[u8]) -> Decoded<T>,
    ) -> Result<Option<T>, Fault> {
        let mut range = self.header.root.clone();
        for _ in 0..=MOST_LEAF_HOPS {
            let load = self.bytes.read(range.clone(), |bytes| {
                Directory::decode(bytes).map(Arc::new)
            });
            match self
                .directories
                .get(range.start, load)
                .await?
                .find(id, &self.header)
            {
                Some(Found::Leaf(leaf)) => range = leaf,
                Some(Found::Tile(tile)) if !tile.is_empty() => {
                    return self.bytes.read(tile, decode).await.map(Some);
                }
                _ => return Ok(None),
            }
        }
        Err(Fault::bad_file(
            &self.bytes.location,
            "its directories go round in a circle",
        ))
    }
}
