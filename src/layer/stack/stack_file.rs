//! A stack saved as a small JSON file. `docs/sources.md` gives the format.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    format::{manifest::template::Template, text},
    io::{ErrorKind, LoadError, Location, output},
    layer::{LayerSpec, Role, StackEntry, open::opener, presets},
};

const VERSION: u64 = 1;
/// The key that marks a file as a stack, and holds its version.
const MARK: &str = "horizon-globe-stack";
const LARGEST: u64 = 1 << 20;

#[derive(Serialize, Deserialize)]
struct SavedLayer {
    /// As the command line takes it, with its options.
    source: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    role: Option<Role>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    hidden: bool,
}

/// The path that a layer's address is, if it is one.
pub(crate) fn path_of(spec: &LayerSpec) -> Option<PathBuf> {
    let is_name = opener::built_in(spec).is_some() || presets::is_public(&spec.address);
    match Location::parse(&spec.address) {
        Ok(Location::Local(path)) if !is_name => Some(path),
        _ => None,
    }
}

fn folder_of(file: &Path) -> PathBuf {
    let file = std::path::absolute(file).unwrap_or_else(|_| file.into());
    file.parent().map(Path::to_owned).unwrap_or_default()
}

/// A layer's saved form. A path under the stack file's folder is made relative, so that the two can move together.
fn saved(entry: &StackEntry, folder: &Path) -> SavedLayer {
    let mut spec = entry.spec.clone();
    if let Some(path) = path_of(&spec) {
        let path = std::path::absolute(&path).unwrap_or(path);
        let relative = path
            .strip_prefix(folder)
            .map(|inside| Path::new(".").join(inside));
        spec.address = relative.unwrap_or(path).to_string_lossy().into();
    }
    SavedLayer {
        source: spec.shareable(),
        role: entry.role(),
        hidden: spec.is_hidden,
    }
}

/// Saves the layers atomically, without credentials.
pub fn save(entries: &[StackEntry], file: &Path) -> Result<(), LoadError> {
    let folder = folder_of(file);
    let layers: Vec<_> = entries.iter().map(|entry| saved(entry, &folder)).collect();
    let write = || -> std::io::Result<()> {
        if entries.iter().any(|entry| entry.spec.reads(file)) {
            return Err(std::io::Error::other("it is one of the layers"));
        }
        let json =
            serde_json::to_string_pretty(&serde_json::json!({MARK: VERSION, "layers": layers}))?;
        output::write_file(file, format!("{json}\n").as_bytes())
    };
    write().map_err(|cause| {
        LoadError::new(
            ErrorKind::Other,
            format!("cannot write {}: {cause}", Location::Local(file.into())),
        )
    })
}

/// The layers of a saved stack; `None` if the file is something else.
fn read(file: &Path) -> Result<Option<Vec<LayerSpec>>, LoadError> {
    let is_small = file
        .metadata()
        .is_ok_and(|facts| facts.is_file() && facts.len() <= LARGEST);
    let bytes = if is_small {
        Location::read(file)?
    } else {
        return Ok(None);
    };
    if !text::decode(&bytes).is_ok_and(|json| json.contains(MARK)) {
        return Ok(None);
    }
    let bad = |cause: &dyn std::fmt::Display| {
        LoadError::bad_file(
            Location::Local(file.into()),
            text::printable(&cause.to_string()),
        )
    };
    let json: Value = text::decode_exactly(&bytes)
        .and_then(|json| text::json(&json))
        .map_err(|cause| bad(&cause))?;
    match json[MARK].as_u64() {
        Some(VERSION) => {}
        Some(newer) if newer > VERSION => return Err(bad(&"a newer horizon-globe wrote it")),
        _ => return Err(bad(&"its version is missing or not a whole number")),
    }
    let layers = Vec::<SavedLayer>::deserialize(&json["layers"])
        .map_err(|cause| bad(&format!("its layers cannot be read: {cause}")))?;
    let folder = folder_of(file);
    let mut specs = Vec::new();
    for SavedLayer {
        source,
        role,
        hidden,
    } in layers
    {
        let beside = folder.join(&source);
        let is_whole_path = beside.exists() && !Template::is_one(&source);
        let mut spec = if is_whole_path {
            LayerSpec::plain(&source, role)
        } else {
            LayerSpec::parse(&source, role)?
        };
        if let Some(path) = path_of(&spec) {
            spec.address = folder
                .join(path)
                .components()
                .collect::<PathBuf>()
                .to_string_lossy()
                .into();
        }
        specs.push(LayerSpec {
            is_hidden: hidden,
            ..spec
        });
    }
    Ok(Some(specs))
}

/// The layers that `text` names: one layer, or all those of a saved stack.
pub fn layers_named(text: &str, role: Option<Role>) -> Result<Vec<LayerSpec>, LoadError> {
    let spec = LayerSpec::parse(text, role)?;
    match path_of(&spec)
        .map(|path| read(&path))
        .transpose()?
        .flatten()
    {
        Some(specs) => Ok(specs),
        None => Ok(vec![spec]),
    }
}
