//! Decompresses gzip and zip. They are recognised by their bytes, never by names or headers.

use std::{
    borrow::Cow,
    io::{Cursor, Read},
    ops::Range,
};

use flate2::read::MultiGzDecoder;

use crate::format::{
    Decoded, invalid,
    limits::{self, Limit},
};

const MAX_WRAPPINGS: usize = 3;
const GZIP_MAGIC: [u8; 3] = [0x1f, 0x8b, 8];
/// A gzip trailer states the size, but a truncated file ends in noise. So the size is trusted only to refuse a bomb,
/// and only up to deflate's maximum ratio of about 1032.
const BOMB_RATIOS: Range<u64> = 200..1100;

pub fn read_bounded(input: impl Read, what: &str, limit: Limit) -> Decoded<Vec<u8>> {
    let mut out = Vec::new();
    if let Err(cause) = input.take(limit.max as u64).read_to_end(&mut out) {
        return invalid(format!("its {what} data is damaged ({cause})"));
    }
    limit.check(out.len() as u64 + 1)?;
    Ok(out)
}

/// Removes as many layers of gzip as there are.
pub fn gunzip(bytes: &[u8]) -> Decoded<Cow<'_, [u8]>> {
    gunzip_within(bytes, limits::DECOMPRESSED)
}

pub fn gunzip_within(bytes: &[u8], limit: Limit) -> Decoded<Cow<'_, [u8]>> {
    let mut bytes = Cow::Borrowed(bytes);
    for _ in 0..=MAX_WRAPPINGS {
        if !bytes.starts_with(&GZIP_MAGIC) {
            return Ok(bytes);
        }
        let stated = bytes
            .last_chunk()
            .map_or(0, |size| u64::from(u32::from_le_bytes(*size)));
        if BOMB_RATIOS.contains(&(stated / bytes.len() as u64)) {
            limit.check(stated)?;
        }
        bytes = Cow::Owned(read_bounded(
            MultiGzDecoder::new(&bytes[..]),
            "gzip",
            limit,
        )?);
    }
    invalid(format!(
        "it is gzipped more than {MAX_WRAPPINGS} times over"
    ))
}

/// The first bytes of a file's content, from its own first bytes. Enough to recognise it by.
pub fn gunzipped_start(bytes: &[u8]) -> Cow<'_, [u8]> {
    const START_BYTES: usize = 16 << 10;
    if !bytes.starts_with(&GZIP_MAGIC) {
        return Cow::Borrowed(&bytes[..bytes.len().min(START_BYTES)]);
    }
    let mut start = Vec::new();
    // The input may be cut off, so an error is expected. What came before it is kept.
    MultiGzDecoder::new(bytes)
        .take(START_BYTES as u64)
        .read_to_end(&mut start)
        .ok();
    Cow::Owned(start)
}

/// Whether a path is one of the hidden files that systems leave beside real ones, such as macOS's `._N47E011.hgt`.
pub fn is_sidecar(path: &str) -> bool {
    path.split(['/', '\\'])
        .any(|part| part == "__MACOSX" || part.starts_with('.') && part != "." && part != "..")
}

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The name and content of the first file in a zip archive whose name ends in `extension`.
pub fn unzip(bytes: &[u8], extension: &str) -> Decoded<(String, Vec<u8>)> {
    let damaged = |cause: zip::result::ZipError| {
        crate::format::FormatError::Invalid(format!("its zip data is damaged ({cause})"))
    };
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let wanted = |name: &&str| name.to_ascii_lowercase().ends_with(extension) && !is_sidecar(name);
    let Some(name) = archive.file_names().find(wanted).map(str::to_owned) else {
        return invalid(format!("the zip archive holds no {extension} file"));
    };
    let file = archive.by_name(&name).map_err(damaged)?;
    limits::WHOLE_RASTER.check(file.size())?;
    Ok((name, read_bounded(file, "zip", limits::WHOLE_RASTER)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{format::FormatError, testing::files::gzip};

    #[test]
    fn any_number_of_wrappings_gives_the_same_bytes() {
        for bytes in [b"tile".to_vec(), gzip(b"tile"), gzip(&gzip(b"tile"))] {
            assert_eq!(&gunzip(&bytes).unwrap()[..], b"tile");
        }
    }

    #[test]
    fn a_bomb_is_refused_even_when_its_trailer_lies() {
        let members = gzip(&vec![0; 1 << 20]).repeat(65);
        assert!(matches!(
            gunzip(&members),
            Err(FormatError::OverLimit { .. })
        ));
    }
}
