//! Implicit tiling: quadtrees and octrees whose tiles are listed as bits in subtree files.

use glam::UVec3;
use serde_json::Value;

use crate::format::{
    Decoded, FormatError,
    archive::compression::gunzip,
    invalid, limits,
    model::{
        DecodeContext, ModelError,
        numbers::{items, whole},
    },
    reader::ByteReader,
    text,
};

const SUBTREE_MAGIC: &[u8] = b"subt";

#[derive(Clone)]
pub struct ImplicitTiling {
    pub is_octree: bool,
    /// The levels in each subtree, and in the whole tree.
    pub subtree_levels: u32,
    pub available_levels: u32,
    pub subtree_template: String,
}

/// A tile's level, and its x, y and z in that level.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ImplicitId {
    pub level: u32,
    pub position: UVec3,
}

enum Availability {
    Constant(bool),
    Bits(Vec<u8>),
}

/// Which tiles, contents and child subtrees exist in some levels under one tile.
pub struct Subtree {
    tiles: Availability,
    contents: Vec<Availability>,
    child_subtrees: Availability,
}

impl ImplicitId {
    /// Fills in a template's `{level}`, `{x}`, `{y}` and `{z}`.
    pub fn expand(self, template: &str) -> String {
        let UVec3 { x, y, z } = self.position;
        let values = [("{level}", self.level), ("{x}", x), ("{y}", y), ("{z}", z)];
        values
            .iter()
            .fold(template.into(), |uri: String, (name, value)| {
                uri.replace(name, &value.to_string())
            })
    }
}

impl ImplicitTiling {
    pub(super) fn new(json: &Value) -> Decoded<Self> {
        let is_octree = match json["subdivisionScheme"].as_str() {
            Some("QUADTREE") => false,
            Some("OCTREE") => true,
            _ => return invalid("its implicit tiling is neither a QUADTREE nor an OCTREE"),
        };
        // A draft of the extension gave the last level, not the count.
        let last_level = whole(&json["maximumLevel"]).map(|last| last.saturating_add(1));
        let available_levels = whole(&json["availableLevels"]).or(last_level);
        let (Some(subtree_levels @ 1..), Some(available_levels @ 1..), Some(template)) = (
            whole(&json["subtreeLevels"]),
            available_levels,
            json["subtrees"]["uri"].as_str(),
        ) else {
            return invalid(
                "its implicit tiling lacks subtreeLevels, availableLevels or the subtrees' URI",
            );
        };
        let tiling = Self {
            is_octree,
            subtree_levels: limits::IMPLICIT_LEVELS.check(subtree_levels as u64)? as u32,
            available_levels: limits::IMPLICIT_LEVELS.check(available_levels as u64)? as u32,
            subtree_template: template.into(),
        };
        limits::SUBTREE_TILES.check(tiling.tiles_at(tiling.subtree_levels))?;
        Ok(tiling)
    }

    fn dimensions(&self) -> u32 {
        if self.is_octree { 3 } else { 2 }
    }

    fn tiles_at(&self, level: u32) -> u64 {
        (1_u64 << self.dimensions()).saturating_pow(level)
    }

    /// How many tiles there are in the first `levels` levels.
    fn tiles_above(&self, levels: u32) -> u64 {
        (0..levels).map(|level| self.tiles_at(level)).sum()
    }

    pub fn children(&self, id: ImplicitId) -> impl Iterator<Item = ImplicitId> + use<> {
        let count = if id.level + 1 < self.available_levels {
            1 << self.dimensions()
        } else {
            0
        };
        (0..count).map(move |child: u32| ImplicitId {
            level: id.level + 1,
            position: id.position * 2 + UVec3::new(child & 1, child >> 1 & 1, child >> 2),
        })
    }

    pub fn starts_subtree(&self, id: ImplicitId) -> bool {
        id.level.is_multiple_of(self.subtree_levels)
    }

    /// A tile's Morton index among the descendants of the tile that is `levels` above it.
    fn morton_index(&self, id: ImplicitId, levels: u32) -> u64 {
        let dimensions = self.dimensions();
        let interleaved = |bit: u32| {
            let along = |axis: u32| {
                u64::from(id.position[axis as usize] >> bit & 1) << (bit * dimensions + axis)
            };
            (0..dimensions).map(along).sum::<u64>()
        };
        (0..levels).map(interleaved).sum()
    }

    /// A tile's bit in its own subtree.
    fn bit_of(&self, id: ImplicitId) -> u64 {
        let level = id.level % self.subtree_levels;
        self.tiles_above(level) + self.morton_index(id, level)
    }
}

impl Availability {
    fn has(&self, bit: u64) -> bool {
        match self {
            Self::Constant(is_available) => *is_available,
            Self::Bits(bytes) => bytes[(bit / 8) as usize] >> (bit % 8) & 1 == 1,
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Constant(_) => 0,
            Self::Bits(bytes) => bytes.len(),
        }
    }
}

/// A subtree file's JSON and its binary chunk.
struct SubtreeFile<'a> {
    json: Value,
    binary_chunk: &'a [u8],
    context: &'a DecodeContext<'a>,
}

impl<'a> SubtreeFile<'a> {
    fn open(bytes: &'a [u8], context: &'a DecodeContext<'a>) -> Decoded<Self> {
        let Some(rest) = bytes.strip_prefix(SUBTREE_MAGIC) else {
            return Ok(Self {
                json: text::padded_json(bytes)?,
                binary_chunk: &[],
                context,
            });
        };
        let mut reader = ByteReader { rest };
        reader.u32("header")?;
        let json_length = u64::from_le_bytes(reader.array("header")?);
        let binary_length = u64::from_le_bytes(reader.array("header")?);
        Ok(Self {
            json: text::padded_json(reader.bytes(json_length as usize, "JSON")?)?,
            binary_chunk: reader.bytes(binary_length as usize, "binary chunk")?,
            context,
        })
    }

    fn availability(&self, json: &Value, bits: u64) -> Decoded<Availability> {
        // A draft of the extension said `bufferView`.
        let Some(view) = whole(&json["bitstream"]).or(whole(&json["bufferView"])) else {
            return match whole(&json["constant"]) {
                Some(constant) => Ok(Availability::Constant(constant == 1)),
                None => invalid("its availability is neither a constant nor a bitstream"),
            };
        };
        let view = &self.json["bufferViews"][view];
        let Some(buffer) = whole(&view["buffer"]) else {
            return invalid("its availability refers to a buffer view that does not exist");
        };
        let buffer = match self.json["buffers"][buffer]["uri"].as_str() {
            Some(uri) => self.context.resource(uri)?,
            None => self.binary_chunk.into(),
        };
        let offset = whole(&view["byteOffset"]).unwrap_or(0);
        let length = bits.div_ceil(8) as usize;
        let bytes = buffer
            .get(offset..offset.saturating_add(length))
            .ok_or(FormatError::Truncated("availability"))?;
        self.context.reserve(length, 1)?;
        Ok(Availability::Bits(bytes.into()))
    }
}

impl Subtree {
    /// Decodes a binary or a JSON subtree.
    pub fn decode(
        bytes: &[u8],
        tiling: &ImplicitTiling,
        context: &DecodeContext,
    ) -> Result<Self, ModelError> {
        let bytes = gunzip(bytes)?;
        let file = SubtreeFile::open(&bytes, context)?;
        let json = &file.json;
        let uris = items(&json["buffers"])
            .iter()
            .filter_map(|buffer| buffer["uri"].as_str());
        context.require(uris.map(String::from))?;
        let tile_bits = tiling.tiles_above(tiling.subtree_levels);
        let of_extension = &json["extensions"]["3DTILES_multiple_contents"]["contentAvailability"];
        let contents = match &json["contentAvailability"] {
            _ if of_extension.is_array() => items(of_extension),
            one @ Value::Object(_) => std::slice::from_ref(one),
            several => items(several),
        };
        Ok(Self {
            tiles: file.availability(&json["tileAvailability"], tile_bits)?,
            contents: contents
                .iter()
                .map(|content| file.availability(content, tile_bits))
                .collect::<Decoded<_>>()?,
            child_subtrees: file.availability(
                &json["childSubtreeAvailability"],
                tiling.tiles_at(tiling.subtree_levels),
            )?,
        })
    }

    /// Whether a child of one of this subtree's tiles exists. It may be the root of another subtree.
    pub fn has_child(&self, tiling: &ImplicitTiling, child: ImplicitId) -> bool {
        if tiling.starts_subtree(child) {
            self.child_subtrees
                .has(tiling.morton_index(child, tiling.subtree_levels))
        } else {
            self.tiles.has(tiling.bit_of(child))
        }
    }

    /// Whether one of this subtree's tiles has the content of a given number.
    pub fn has_content(&self, tiling: &ImplicitTiling, id: ImplicitId, number: usize) -> bool {
        self.contents
            .get(number)
            .is_some_and(|content| content.has(tiling.bit_of(id)))
    }

    pub fn bytes(&self) -> usize {
        let all = self
            .contents
            .iter()
            .chain([&self.tiles, &self.child_subtrees]);
        all.map(Availability::bytes).sum()
    }
}
