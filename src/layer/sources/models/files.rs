//! Fetches and decodes a model's files: from a folder, a `.3tz` archive or a server.

use std::{
    collections::{BTreeSet, HashMap},
    fmt,
    path::{Component, Path, PathBuf},
    sync::Mutex,
};

use futures_util::future::join_all;

use crate::{
    format::{
        Decoded, FormatError, limits,
        model::{DecodeContext, ModelError, Resources, data_uri},
        text,
    },
    io::{
        Access, Download, ErrorKind, Fetched, LoadError, Location, blocking, compute,
        http::Options, lock, read_file_within,
    },
    layer::sources::files::{self, FileEntry},
};

/// The files of one model layer.
pub struct ModelFiles {
    access: Access,
    /// A `.3tz` and its members by their paths. Local addresses are then paths inside it.
    archive: Option<(PathBuf, HashMap<PathBuf, FileEntry>)>,
    /// The local buffers and textures that have been read, which must not be overwritten.
    pub linked_files: Mutex<BTreeSet<PathBuf>>,
}

#[derive(Clone, PartialEq)]
pub enum FileAddress {
    Stored(Location),
    /// The content of a `data:` URI, and the file that its references are relative to.
    Embedded(Vec<u8>, Location),
}

/// The outcome of one attempt to decode a file.
enum Attempt<T> {
    Done(T),
    /// The file's bytes, and the URIs that it needs.
    Needs(Vec<u8>, Vec<String>),
}

impl FileAddress {
    pub fn location(&self) -> &Location {
        let (Self::Stored(location) | Self::Embedded(_, location)) = self;
        location
    }
}

impl fmt::Display for FileAddress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.location().fmt(out)
    }
}

/// Removes `.` and `..`, so that a tileset that refers to itself is seen to.
fn normalised(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => _ = normal.pop(),
            other => normal.push(other),
        }
    }
    normal
}

/// Resolves a URI that the file at `base` holds. A remote file can only name web addresses, and passes its key on to
/// its own origin alone.
pub fn resolve(base: &Location, uri: &str) -> Result<FileAddress, LoadError> {
    if let Some(embedded) = data_uri(uri) {
        let bytes = embedded.map_err(|cause| LoadError::bad_file(base, cause))?;
        return Ok(FileAddress::Embedded(bytes, base.clone()));
    }
    let Location::Local(base_path) = base else {
        return base.resolve(uri).map(FileAddress::Stored);
    };
    if uri.contains("://") {
        return Location::parse(uri).map(FileAddress::Stored);
    }
    let path = uri.split('?').next().unwrap_or_default().replace('\\', "/");
    let path = percent_encoding::percent_decode_str(&path).decode_utf8_lossy();
    let path = if path.is_empty() {
        base_path.clone()
    } else {
        base_path.with_file_name("").join(&*path)
    };
    Ok(FileAddress::Stored(Location::Local(normalised(&path))))
}

impl ModelFiles {
    pub fn new(access: Access) -> Self {
        Self {
            access,
            archive: None,
            linked_files: Mutex::default(),
        }
    }

    /// It blocks while it lists the archive.
    pub fn in_archive(access: Access, path: &Path) -> Result<Self, LoadError> {
        let by_path = |entry: FileEntry| (normalised(Path::new(&entry.name())), entry);
        let members = files::in_zip(path)?.into_iter().map(by_path).collect();
        Ok(Self {
            archive: Some((path.into(), members)),
            ..Self::new(access)
        })
    }

    /// The shallowest member of the archive that has this file name.
    pub fn member_named(&self, name: &str) -> Option<Location> {
        let (_, members) = self.archive.as_ref()?;
        let named = members
            .keys()
            .filter(|path| path.file_name().is_some_and(|own| own == name));
        named
            .min_by_key(|path| (path.components().count(), *path))
            .cloned()
            .map(Location::Local)
    }

    async fn fetch(&self, address: &FileAddress) -> Result<Download, LoadError> {
        let found = match (address.clone(), &self.archive) {
            (FileAddress::Embedded(bytes, base), _) => Some(Download::local(bytes, base)),
            (FileAddress::Stored(Location::Local(path)), Some((archive, members))) => {
                let name = format!("{address} in {}", Location::Local(archive.clone()));
                let member = members
                    .get(&path)
                    .ok_or_else(|| LoadError::no_such_file(&name))?
                    .clone();
                let bytes = blocking(move || member.read_local(limits::MODEL_FILE)).await??;
                Some(Download::local(bytes, Location::Local(path)).named(name))
            }
            (FileAddress::Stored(Location::Local(path)), None) => {
                let bytes = blocking(move || read_file_within(&path, limits::MODEL_FILE)).await??;
                bytes.map(|bytes| Download::local(bytes, address.location().clone()))
            }
            (FileAddress::Stored(remote), _) => {
                match self.access.read(&remote, Options::default()).await? {
                    Fetched::Forbidden => {
                        let message = format!(
                            "{remote} answered 403 Forbidden; check the address and any key"
                        );
                        return Err(LoadError::new(ErrorKind::AccessDenied, message));
                    }
                    fetched => fetched.found(),
                }
            }
        };
        found.ok_or_else(|| LoadError::no_such_file(address))
    }

    /// A permanent error is kept with the resource, because a model can be shown without a texture.
    async fn fetch_resource(
        &self,
        base: &Location,
        uri: &str,
    ) -> Result<Decoded<Vec<u8>>, LoadError> {
        let fetch = async {
            let address = resolve(base, uri)?;
            let download = self.fetch(&address).await?;
            if let (Location::Local(path), None) = (address.location(), &self.archive) {
                lock(&self.linked_files).insert(path.clone());
            }
            download
                .decode(|bytes| text::refuse_web_page(bytes).map(|()| bytes.to_vec()))
                .await
        };
        match fetch.await {
            Err(error) if error.is_transient() => Err(error),
            outcome => Ok(outcome.map_err(|error| FormatError::Invalid(error.message))),
        }
    }

    /// Fetches a file and those that it refers to, and decodes it. Also returns where redirects led.
    pub async fn decode<T: Send + 'static>(
        &self,
        address: &FileAddress,
        with_textures: bool,
        decode: impl Fn(&[u8], &DecodeContext) -> Result<T, ModelError> + Clone + Send + 'static,
    ) -> Result<(T, Location), LoadError> {
        let attempt = move |bytes: &[u8], resources: &Resources| match decode(
            bytes,
            &DecodeContext::new(resources, with_textures),
        ) {
            Ok(value) => Ok(Attempt::Done(value)),
            Err(ModelError::NeedsResources(uris)) => Ok(Attempt::Needs(bytes.into(), uris)),
            Err(ModelError::Format(cause)) => Err(cause),
        };
        let download = self.fetch(address).await?;
        let found_at = download.location.clone();
        let first_attempt = attempt.clone();
        let mut resources = Resources::new();
        let mut outcome = download
            .decode(move |bytes| first_attempt(bytes, &Resources::new()))
            .await?;
        loop {
            let (bytes, uris) = match outcome {
                Attempt::Done(value) => return Ok((value, found_at)),
                Attempt::Needs(bytes, uris) => (bytes, uris),
            };
            self.add_resources(&mut resources, &found_at, &uris).await?;
            let attempt = attempt.clone();
            let decoded;
            (decoded, resources) =
                compute(move || (attempt(&bytes, &resources), resources)).await?;
            outcome = decoded.map_err(|cause| LoadError::bad_file(address, cause))?;
        }
    }

    async fn add_resources(
        &self,
        resources: &mut Resources,
        base: &Location,
        uris: &[String],
    ) -> Result<(), LoadError> {
        const AT_ONCE: usize = 8;
        for batch in uris.chunks(AT_ONCE) {
            let fetched = join_all(batch.iter().map(|uri| self.fetch_resource(base, uri))).await;
            for (uri, resource) in batch.iter().zip(fetched) {
                resources.insert(uri.clone(), resource?);
            }
            let bytes = resources
                .values()
                .flatten()
                .map(|bytes| bytes.len() as u64)
                .sum();
            limits::MODEL_MEMORY
                .check(bytes)
                .map_err(|cause| LoadError::bad_file(base, cause))?;
        }
        Ok(())
    }
}
