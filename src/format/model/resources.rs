//! What a decoder needs from its caller: the other files that a model refers to, and a limit on memory.

use std::{borrow::Cow, cell::Cell, collections::HashMap};

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};

use crate::format::{
    Decoded, FormatError, invalid,
    limits::{self, Limit},
};

/// Files by the URI that refers to them. A file that could not be fetched has the reason in its place.
pub type Resources = HashMap<String, Decoded<Vec<u8>>>;

#[derive(Debug, thiserror::Error)]
pub enum ModelError {
    #[error(transparent)]
    Format(#[from] FormatError),
    /// Decode again, with these URIs added to the resources.
    #[error("it refers to other files")]
    NeedsResources(Vec<String>),
}

pub struct DecodeContext<'a> {
    resources: &'a Resources,
    /// Whether to decode textures. Sight lines do not need them.
    pub with_textures: bool,
    memory: Limit,
    bytes_used: Cell<u64>,
}

/// The content of a `data:` URI; `None` for any other URI.
pub fn data_uri(uri: &str) -> Option<Decoded<Vec<u8>>> {
    let (media_type, data) = uri.strip_prefix("data:")?.split_once(',')?;
    let data: Cow<[u8]> = percent_encoding::percent_decode_str(data).into();
    if !media_type.ends_with(";base64") {
        return Some(Ok(data.into_owned()));
    }
    let config =
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    let decoded = GeneralPurpose::new(&alphabet::STANDARD, config).decode(data);
    Some(decoded.or_else(|cause| invalid(format!("its embedded data is damaged: {cause}"))))
}

impl<'a> DecodeContext<'a> {
    pub fn new(resources: &'a Resources, with_textures: bool) -> Self {
        Self {
            resources,
            with_textures,
            memory: limits::MODEL_MEMORY,
            bytes_used: Cell::new(0),
        }
    }

    /// Lowers the limit on memory, which keeps fuzzing quick.
    #[cfg(any(test, feature = "internals"))]
    pub fn within(self, bytes: usize) -> Self {
        Self {
            memory: Limit {
                max: bytes,
                ..self.memory
            },
            ..self
        }
    }

    /// Call before allocating `count` items of `size` bytes. It fails once the total is over the limit.
    pub fn reserve(&self, count: usize, size: usize) -> Decoded<()> {
        let bytes = (count as u64).saturating_mul(size as u64);
        self.bytes_used
            .set(self.bytes_used.get().saturating_add(bytes));
        self.memory.check(self.bytes_used.get()).map(drop)
    }

    pub fn bytes_left(&self) -> u64 {
        (self.memory.max as u64).saturating_sub(self.bytes_used.get())
    }

    /// Asks for all the files that have not been fetched yet, so that they can be fetched together.
    pub fn require(&self, uris: impl IntoIterator<Item = String>) -> Result<(), ModelError> {
        let is_missing =
            |uri: &String| !uri.starts_with("data:") && !self.resources.contains_key(uri);
        let mut missing: Vec<_> = uris.into_iter().filter(is_missing).collect();
        missing.sort_unstable();
        missing.dedup();
        limits::MODEL_RESOURCES.check((missing.len() + self.resources.len()) as u64)?;
        if missing.is_empty() {
            Ok(())
        } else {
            Err(ModelError::NeedsResources(missing))
        }
    }

    /// A file that has been [required](Self::require).
    pub fn resource(&self, uri: &str) -> Decoded<Cow<'a, [u8]>> {
        if let Some(embedded) = data_uri(uri) {
            self.reserve(uri.len(), 1)?;
            return embedded.map(Cow::Owned);
        }
        match self.resources.get(uri) {
            Some(file) => file.as_deref().map(Cow::Borrowed).map_err(Clone::clone),
            None => invalid("it has a data URI with no data"),
        }
    }
}
