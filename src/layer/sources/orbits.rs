//! Satellites as a layer: from a file, from CelesTrak, or built in.

use std::{
    sync::{Arc, LazyLock},
    time::Duration,
};

use futures_util::future::BoxFuture;

use super::embedded::sound;
use crate::{
    format::{Decoded, credit, orbits},
    io::{Access, ErrorKind, Fetched, LoadError, Location, http::Options},
    layer::{
        Role,
        moving::MovingObjects,
        source::{LoadedWindow, Origin, SampleRequest, Source, SourceMetadata},
    },
};

/// The name of the built-in satellites. A colon and a group after it name CelesTrak's.
pub const SATELLITES: &str = "satellites";
pub const CELESTRAK: &str = "https://celestrak.org/NORAD/elements/gp.php";
const CREDIT: &str = "Orbits: <a href='https://celestrak.org'>CelesTrak</a>";
/// CelesTrak's data changes no more often, and it blocks clients that ask again sooner.
const LIFETIME: Duration = Duration::from_secs(2 * 3600);

struct OrbitSource {
    metadata: SourceMetadata,
    objects: Arc<MovingObjects>,
}

impl Source for OrbitSource {
    fn metadata(&self) -> &SourceMetadata {
        &self.metadata
    }

    fn load(&self, _: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async { LoadedWindow::default() })
    }

    fn moving(&self) -> Option<&Arc<MovingObjects>> {
        Some(&self.objects)
    }
}

fn open_credited(bytes: &[u8], origin: Origin, credit: &str) -> Decoded<Arc<dyn Source>> {
    let catalogue = orbits::read(bytes)?;
    let metadata = SourceMetadata {
        notes: catalogue.notes(),
        credits: credit::from_html(credit),
        ..SourceMetadata::new(Role::Overlay, origin)
    };
    let objects = Arc::new(MovingObjects {
        satellites: catalogue.satellites,
        ..MovingObjects::default()
    });
    Ok(Arc::new(OrbitSource { metadata, objects }))
}

pub fn open(bytes: &[u8]) -> Decoded<Arc<dyn Source>> {
    open_credited(bytes, Origin::Local, "")
}

pub fn built_in() -> Arc<dyn Source> {
    static SOURCE: LazyLock<Arc<dyn Source>> = LazyLock::new(|| {
        let bytes = include_bytes!("../../../assets/satellites.csv.gz");
        sound(open_credited(bytes, Origin::BuiltIn, CREDIT))
    });
    SOURCE.clone()
}

/// The group in `satellites:GROUP`.
pub fn group_named(source: &str) -> Option<&str> {
    source.trim().strip_prefix(SATELLITES)?.strip_prefix(':')
}

/// Downloads one of CelesTrak's groups from `service`. It asks once, since a client that retries is blocked.
pub async fn open_group(
    access: &Access,
    service: &str,
    group: &str,
) -> Result<Arc<dyn Source>, LoadError> {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '-';
    let no_group = |kind| {
        LoadError::new(
            kind,
            "give one of CelesTrak's groups, such as satellites:stations, visual, gps-ops or active",
        )
    };
    if group.is_empty() || !group.chars().all(is_plain) {
        return Err(no_group(ErrorKind::InvalidInput));
    }
    let location = Location::parse(&format!("{service}?GROUP={group}&FORMAT=json"))?;
    let mut access = access.clone();
    access.lifetime = Some(LIFETIME);
    match access.read(&location, Options::default()).await? {
        Fetched::Found(download) => {
            download
                .decode(|bytes| open_credited(bytes, Origin::Local, CREDIT))
                .await
        }
        Fetched::Absent => Err(no_group(ErrorKind::NotFound)),
        Fetched::Forbidden => {
            let message = format!(
                "{location} answered 403 Forbidden, as it does if it is asked again within two hours"
            );
            Err(LoadError::new(ErrorKind::AccessDenied, message))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        io::{Client, cache::Cache},
        testing::{
            block_on,
            files::STATION_OMM,
            server::{Reply, Server},
        },
    };

    #[test]
    fn a_group_is_asked_for_once_whether_it_comes_or_fails() {
        let server = Server::start(|request| match request.target.as_str() {
            "/gp.php?GROUP=stations&FORMAT=json" => Reply::ok(STATION_OMM),
            _ => Reply::status(503),
        });
        let folder = tempfile::tempdir().unwrap();
        let open = |group| {
            let client = Arc::new(Client::new(Some(Cache::new(folder.path(), 1 << 20))));
            let source = block_on(open_group(
                &Access::new(client.clone()),
                &server.at("gp.php"),
                group,
            ));
            client.cache().unwrap().finish();
            source
                .map(|source| source.moving().unwrap().satellites[0].elements.id)
                .ok()
        };
        assert_eq!(
            ["stations", "stations", "visual", "a&b"].map(open),
            [Some(25544), Some(25544), None, None]
        );
        assert_eq!(server.requests().len(), 2);
    }
}
