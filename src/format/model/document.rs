//! A glTF's JSON and buffers.
//!
//! The `gltf` crate's validation refuses Draco and meshopt files. So each object is read as the crate's type when it
//! is used, and its indices are checked then.

use std::{borrow::Cow, cell::OnceCell};

use gltf::{Glb, json::buffer};
use serde::Deserialize;
use serde_json::Value;

use super::{
    DecodeContext, ModelError, meshopt,
    numbers::{items, whole},
};
use crate::format::{Decoded, FormatError, invalid, reader::ByteReader, text, unsupported};

const GLB_HEADER_BYTES: usize = 12;
const MESHOPT_EXTENSIONS: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];
/// The extensions that a file may require. Materials that are not understood fall back on their base colour.
const SUPPORTED_EXTENSIONS: [&str; 16] = [
    "CESIUM_RTC",
    "CESIUM_primitive_outline",
    "EXT_instance_features",
    "EXT_mesh_features",
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_structural_metadata",
    "EXT_texture_webp",
    "KHR_blend",
    "KHR_draco_mesh_compression",
    "KHR_lights_punctual",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_techniques_webgl",
    "KHR_texture_basisu",
    "KHR_texture_transform",
];

pub struct Document<'a> {
    pub json: Value,
    pub context: &'a DecodeContext<'a>,
    /// The glTF's own URI, if a tile refers to it. Its references are relative to that.
    base_uri: &'a str,
    /// A buffer that cannot be read is an error only if it is used.
    buffers: Vec<Decoded<Cow<'a, [u8]>>>,
    decompressed_views: Vec<OnceCell<Decoded<Vec<u8>>>>,
}

fn refuse_version(version: &str) -> Decoded<()> {
    if version.starts_with('2') {
        return Ok(());
    }
    unsupported(format!(
        "it is glTF {version}, which is not read; upgrade it to 2.0 with gltf-pipeline or 3d-tiles-tools"
    ))
}

fn split_glb(bytes: &[u8]) -> Decoded<Glb<'_>> {
    let mut header = ByteReader { rest: &bytes[4..] };
    refuse_version(&format!("{}.0", header.u32("header")?))?;
    let length = header.u32("header")? as usize;
    let whole_file = bytes
        .get(..length.max(GLB_HEADER_BYTES))
        .filter(|_| length >= GLB_HEADER_BYTES);
    let glb = Glb::from_slice(whole_file.ok_or(FormatError::Truncated("glTF"))?);
    glb.or_else(|cause| invalid(format!("its glTF is damaged: {cause}")))
}

impl<'a> Document<'a> {
    /// Reads a `.glb` or a `.gltf`, and asks for the files that it refers to.
    pub fn open(
        bytes: &'a [u8],
        base_uri: &'a str,
        context: &'a DecodeContext<'a>,
    ) -> Result<Self, ModelError> {
        let (json, mut binary_chunk): (Value, _) = if bytes.starts_with(b"glTF") {
            let glb = split_glb(bytes)?;
            (text::padded_json(&glb.json)?, glb.bin)
        } else {
            (text::padded_json(bytes)?, None)
        };
        let version = json["asset"]["version"].as_str();
        refuse_version(
            version.ok_or_else(|| FormatError::Invalid("its glTF has no version".into()))?,
        )?;
        let mut document = Self {
            buffers: Vec::new(),
            decompressed_views: items(&json["bufferViews"])
                .iter()
                .map(|_| OnceCell::new())
                .collect(),
            json,
            context,
            base_uri,
        };
        document.refuse_unsupported_extensions()?;
        context.require(document.references())?;
        let read = |buffer: &Value| match buffer["uri"].as_str() {
            Some(uri) => document.resource(uri),
            None => binary_chunk
                .take()
                .ok_or(FormatError::Truncated("binary chunk")),
        };
        let buffers = items(&document.json["buffers"]).iter();
        document.buffers = buffers.map(read).collect();
        Ok(document)
    }

    fn refuse_unsupported_extensions(&self) -> Decoded<()> {
        let mut required = items(&self.json["extensionsRequired"])
            .iter()
            .filter_map(Value::as_str);
        let is_unsupported = |name: &&str| {
            !SUPPORTED_EXTENSIONS.contains(name) && !name.starts_with("KHR_materials_")
        };
        match required.find(is_unsupported) {
            Some(name) => unsupported(format!(
                "it needs the glTF extension {name}, which is not supported"
            )),
            None => Ok(()),
        }
    }

    fn references(&self) -> Vec<String> {
        let is_fallback = |buffer: &&Value| {
            meshopt_extension(buffer).is_some_and(|meshopt| meshopt["fallback"] == true)
        };
        let buffers = items(&self.json["buffers"])
            .iter()
            .filter(|buffer| !is_fallback(buffer));
        let images = items(&self.json["images"])
            .iter()
            .filter(|_| self.context.with_textures);
        let schema = &self.json["extensions"]["EXT_structural_metadata"]["schemaUri"];
        let uris = buffers
            .chain(images)
            .map(|item| &item["uri"])
            .chain([schema]);
        let files = uris
            .filter_map(Value::as_str)
            .filter(|uri| !uri.starts_with("data:"));
        files.map(|uri| self.resolved(uri).into_owned()).collect()
    }

    fn resolved<'u>(&self, uri: &'u str) -> Cow<'u, str> {
        let is_absolute = uri.starts_with('/') || uri.starts_with("data:") || uri.contains("://");
        let path = self.base_uri.split('?').next().unwrap_or_default();
        match path.rsplit_once('/').filter(|_| !is_absolute) {
            Some((folder, _)) => format!("{folder}/{uri}").into(),
            None => uri.into(),
        }
    }

    pub fn resource(&self, uri: &str) -> Decoded<Cow<'a, [u8]>> {
        self.context.resource(&self.resolved(uri))
    }

    /// An item of one of the top-level arrays, such as `nodes`.
    pub fn item(&self, array: &str, index: usize) -> Decoded<&Value> {
        match self.json[array].get(index) {
            Some(item) => Ok(item),
            None => invalid(format!(
                "it refers to number {index} of its {array}, which does not exist"
            )),
        }
    }

    /// As [`Self::item`], read as a type.
    pub fn typed<'d, T: Deserialize<'d>>(&'d self, array: &str, index: usize) -> Decoded<T> {
        T::deserialize(self.item(array, index)?).or_else(|cause| {
            invalid(format!(
                "number {index} of its {array} cannot be read: {cause}"
            ))
        })
    }

    fn buffer(&self, index: usize) -> Decoded<&[u8]> {
        self.item("buffers", index)?;
        self.buffers[index].as_deref().map_err(Clone::clone)
    }

    fn buffer_part(&self, index: usize, offset: usize, length: usize) -> Decoded<&[u8]> {
        let part = self
            .buffer(index)?
            .get(offset..offset.saturating_add(length));
        part.ok_or(FormatError::Truncated("buffer"))
    }

    /// The bytes of a buffer view, decompressed.
    pub fn view(&self, index: usize) -> Decoded<&[u8]> {
        let Some(compression) = meshopt_extension(self.item("bufferViews", index)?) else {
            let view: buffer::View = self.typed("bufferViews", index)?;
            let offset = view.byte_offset.unwrap_or_default().0 as usize;
            return self.buffer_part(view.buffer.value(), offset, view.byte_length.0 as usize);
        };
        let decompress = || {
            let number = |name: &str| whole(&compression[name]).unwrap_or(0);
            let compressed =
                self.buffer_part(number("buffer"), number("byteOffset"), number("byteLength"))?;
            meshopt::decode(compressed, compression, self.context)
        };
        let bytes = self.decompressed_views[index].get_or_init(decompress);
        bytes.as_deref().map_err(Clone::clone)
    }
}

fn meshopt_extension(object: &Value) -> Option<&Value> {
    MESHOPT_EXTENSIONS
        .iter()
        .find_map(|name| object["extensions"].get(name))
}
