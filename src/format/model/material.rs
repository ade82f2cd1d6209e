//! Reads glTF materials, as far as the globe shows them: a base colour, its texture and its opacity.

use std::collections::HashMap;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use glam::{Affine2, DVec2, DVec3, DVec4, Vec3, Vec4};
use gltf::json::texture;
use image::RgbaImage;
use serde_json::Value;

use super::{
    AlphaMode, Material, Texture, Wrap,
    document::Document,
    numbers::{array_of, whole},
    primitive::UvSource,
};
use crate::format::{
    Decoded, FormatError, invalid, limits::MODEL_TEXTURE_SIDE, raster, reader::ByteReader,
};

const KTX2_MAGIC: &[u8] = b"\xabKTX 20\xbb";
const DEFAULT_CUTOFF: f64 = 0.5;
/// Four channels, and a third more for the mipmaps, rounded up.
const BYTES_PER_TEXEL: usize = 6;

pub struct MaterialReader<'a> {
    document: &'a Document<'a>,
    pub images: Vec<RgbaImage>,
    /// Each glTF image's place in `images`; `None` if it could not be read.
    decoded: HashMap<usize, Option<usize>>,
    pub warnings: Vec<String>,
}

/// A material's base colour, and the reference to its texture, under whichever shading model it uses.
fn base_colour(material: &Value) -> (&Value, &Value) {
    let extensions = &material["extensions"];
    let glossy = &extensions["KHR_materials_pbrSpecularGlossiness"];
    // A technique's shaders are not run. Converters from glTF 1.0 give its colour or texture this name.
    let diffuse = &extensions["KHR_techniques_webgl"]["values"]["u_diffuse"];
    let metallic = &material["pbrMetallicRoughness"];
    if glossy.is_object() {
        (&glossy["diffuseFactor"], &glossy["diffuseTexture"])
    } else if !diffuse.is_null() {
        (diffuse, diffuse)
    } else {
        (&metallic["baseColorFactor"], &metallic["baseColorTexture"])
    }
}

fn alpha_mode(material: &Value) -> AlphaMode {
    let cutoff = material["alphaCutoff"].as_f64().unwrap_or(DEFAULT_CUTOFF) as f32;
    match material["alphaMode"].as_str() {
        Some("MASK") => AlphaMode::Mask { cutoff },
        Some("BLEND") => AlphaMode::Blend,
        _ => AlphaMode::Opaque,
    }
}

fn uv_source(reference: &Value) -> UvSource {
    let transform = &reference["extensions"]["KHR_texture_transform"];
    let pair = |name: &str, default| {
        array_of(&transform[name])
            .map_or(default, DVec2::from)
            .as_vec2()
    };
    // Texture coordinates run down, so the extension's anticlockwise angle is a negative one here.
    let angle = -transform["rotation"].as_f64().unwrap_or(0.0) as f32;
    UvSource {
        set: whole(&transform["texCoord"])
            .or(whole(&reference["texCoord"]))
            .unwrap_or(0),
        transform: Affine2::from_scale_angle_translation(
            pair("scale", DVec2::ONE),
            angle,
            pair("offset", DVec2::ZERO),
        ),
    }
}

fn wrap_of(mode: &Value) -> Wrap {
    match whole(mode).map(|mode| mode as u32) {
        Some(texture::CLAMP_TO_EDGE) => Wrap::Clamp,
        Some(texture::MIRRORED_REPEAT) => Wrap::Mirror,
        _ => Wrap::Repeat,
    }
}

impl<'a> MaterialReader<'a> {
    pub fn new(document: &'a Document<'a>) -> Self {
        Self {
            document,
            images: Vec::new(),
            decoded: HashMap::new(),
            warnings: Vec::new(),
        }
    }

    /// A primitive's material, and the texture coordinates that it needs.
    pub fn read(&mut self, index: Option<usize>) -> Decoded<(Material, Option<UvSource>)> {
        let Some(index) = index else {
            return Ok((Material::default(), None));
        };
        let json = self.document.item("materials", index)?;
        let (factor, mut reference) = base_colour(json);
        let mut material = Material {
            base_colour: array_of(factor).map_or(Vec4::ONE, |colour| DVec4::from(colour).as_vec4()),
            texture: None,
            emissive: array_of(&json["emissiveFactor"])
                .map_or(Vec3::ZERO, |colour| DVec3::from(colour).as_vec3()),
            alpha_mode: alpha_mode(json),
            is_unlit: json["extensions"]["KHR_materials_unlit"].is_object(),
            is_double_sided: json["doubleSided"] == true,
        };
        if json["emissiveTexture"].is_object() {
            let emissive = std::mem::take(&mut material.emissive);
            // Older photogrammetry keeps its photographs in the emissive texture, to have them shown unlit.
            if !reference.is_object() && material.base_colour.truncate() == Vec3::ZERO {
                reference = &json["emissiveTexture"];
                material.base_colour = emissive.extend(1.0);
                material.is_unlit = true;
            }
        }
        if let Some(texture) =
            whole(&reference["index"]).filter(|_| self.document.context.with_textures)
        {
            material.texture = self.texture(texture)?;
        }
        Ok((material, material.texture.map(|_| uv_source(reference))))
    }

    fn texture(&mut self, index: usize) -> Decoded<Option<Texture>> {
        let json = self.document.item("textures", index)?;
        let extensions = &json["extensions"];
        let sources = [
            &extensions["EXT_texture_webp"],
            json,
            &extensions["KHR_texture_basisu"],
        ];
        let Some(source) = sources
            .into_iter()
            .find_map(|owner| whole(&owner["source"]))
        else {
            return Ok(None);
        };
        let sampler = match whole(&json["sampler"]) {
            Some(sampler) => self.document.item("samplers", sampler)?,
            None => &Value::Null,
        };
        let wrap = [wrap_of(&sampler["wrapS"]), wrap_of(&sampler["wrapT"])];
        Ok(self.image(source)?.map(|image| Texture { image, wrap }))
    }

    /// A damaged or absent image costs only its texture. One that is over a limit is an error.
    fn image(&mut self, index: usize) -> Decoded<Option<usize>> {
        if let Some(known) = self.decoded.get(&index) {
            return Ok(*known);
        }
        let place = match self.decode_image(index) {
            Ok(image) => {
                self.images.push(image);
                Some(self.images.len() - 1)
            }
            Err(error @ FormatError::OverLimit { .. }) => return Err(error),
            Err(cause) => {
                self.warnings
                    .push(format!("a texture is left out: {cause}"));
                None
            }
        };
        self.decoded.insert(index, place);
        Ok(place)
    }

    fn decode_image(&self, index: usize) -> Decoded<RgbaImage> {
        let json = self.document.item("images", index)?;
        let bytes = match (whole(&json["bufferView"]), json["uri"].as_str()) {
            (Some(view), _) => self.document.view(view)?.into(),
            (None, Some(uri)) => self.document.resource(uri)?,
            (None, None) => return invalid("its image has no data"),
        };
        let reserve = |width: u32, height: u32| {
            MODEL_TEXTURE_SIDE.check(width.max(height).into())?;
            self.document
                .context
                .reserve(width as usize * height as usize, BYTES_PER_TEXEL)
        };
        if !bytes.starts_with(KTX2_MAGIC) {
            return raster::decode_if(&bytes, reserve);
        }
        // The transcoder allocates whatever a level claims to inflate to.
        self.document
            .context
            .reserve(inflated_ktx2_bytes(&bytes)?, 1)?;
        decode_ktx2(&bytes, reserve)
    }
}

/// The size that a KTX2 file states for its largest level, once that is decompressed.
fn inflated_ktx2_bytes(bytes: &[u8]) -> Decoded<usize> {
    /// Past the header, and the first level's offset and stored length.
    const OFFSET: usize = 96;
    let mut reader = ByteReader {
        rest: bytes.get(OFFSET..).unwrap_or_default(),
    };
    Ok(u64::from_le_bytes(reader.array("KTX2 header")?) as usize)
}

fn decode_ktx2(bytes: &[u8], accept_size: impl Fn(u32, u32) -> Decoded<()>) -> Decoded<RgbaImage> {
    let damaged =
        |cause| FormatError::Invalid(format!("its KTX2 image cannot be decoded ({cause:?})"));
    let transcoder = Transcoder::new(bytes).map_err(damaged)?;
    let (width, height) = transcoder.base_dimensions();
    accept_size(width, height)?;
    let texels = transcoder
        .transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE)
        .map_err(damaged)?;
    let image = RgbaImage::from_raw(width, height, texels).filter(|_| width > 0 && height > 0);
    image.ok_or(FormatError::Truncated("KTX2 image"))
}
