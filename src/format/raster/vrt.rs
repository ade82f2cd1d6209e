//! GDAL's virtual raster (VRT), as far as it is a mosaic: bands made of rectangles from other files.

use glam::{DAffine2, DVec2, IVec2};
use roxmltree::Node;

use super::{
    grid::{size_of, start_text},
    metadata::{self, BandMetadata},
};
use crate::format::{Decoded, invalid, limits, text, unsupported, xml};

const SOURCE_KINDS: [&str; 3] = ["SimpleSource", "ComplexSource", "AveragedSource"];
/// Children of a source that change its values in ways that are not followed.
const UNREAD_EFFECTS: [&str; 3] = ["LUT", "Exponent", "ColorTableComponent"];
const MAX_BANDS: usize = 4;

pub struct Vrt {
    pub size: IVec2,
    pub crs: Option<String>,
    pub geotransform: Option<DAffine2>,
    pub bands: Vec<VrtBand>,
}

pub struct VrtBand {
    pub metadata: BandMetadata,
    pub is_bytes: bool,
    pub is_integer: bool,
    /// A later source is drawn over an earlier one.
    pub sources: Vec<VrtSource>,
}

/// A rectangle of pixels, which may start and end within one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub corner: DVec2,
    pub size: DVec2,
}

pub struct VrtSource {
    pub file: String,
    /// Whether that path starts from the VRT's folder, and not from the current one.
    pub is_relative: bool,
    /// From 0; `None` for the file's mask.
    pub band: Option<usize>,
    /// The part of the file, and where it goes. `None` for all of it, at the top left.
    pub windows: Option<[Window; 2]>,
    /// A value that lets the sources beneath show.
    pub no_data: Option<f32>,
    /// Whether the file's transparent pixels do too.
    pub uses_mask: bool,
    pub scale: f32,
    pub offset: f32,
}

pub fn is_vrt(start: &[u8]) -> bool {
    let text = start_text(start);
    text.trim_start().starts_with('<') && text.contains("<VRTDataset")
}

fn not_a_mosaic<T>(what: &str) -> Decoded<T> {
    unsupported(format!(
        "it is a VRT with {what}, and only mosaics are read; convert it to GeoTIFF with gdal_translate"
    ))
}

fn window(source: Node, name: &'static str) -> Decoded<Option<Window>> {
    let Some(rect) = xml::children(source, name).next() else {
        return Ok(None);
    };
    let pair = |x, y| Some(DVec2::new(xml::number(rect, x)?, xml::number(rect, y)?));
    let is_sane = |pixels: &DVec2| pixels.abs().max_element() <= f64::from(i32::MAX / 4);
    match (
        pair("xOff", "yOff").filter(is_sane),
        pair("xSize", "ySize").filter(is_sane),
    ) {
        (Some(corner), Some(size)) if size.min_element() > 0.0 => Ok(Some(Window { corner, size })),
        _ => invalid(format!("a {name} in it is not a rectangle")),
    }
}

fn source(node: Node) -> Decoded<VrtSource> {
    if !SOURCE_KINDS.iter().any(|kind| xml::is_named(&node, kind)) {
        return not_a_mosaic(&format!("a {}", node.tag_name().name()));
    } else if let Some(effect) = UNREAD_EFFECTS
        .into_iter()
        .find(|name| xml::children(node, name).next().is_some())
    {
        return not_a_mosaic(&format!("a source that has a {effect}"));
    }
    let Some(name) = xml::children(node, "SourceFilename").next() else {
        return invalid("a source in it names no file");
    };
    let band = match xml::child_text(node, "SourceBand").unwrap_or("1") {
        mask if mask.starts_with("mask") => None,
        number => match number.parse::<usize>() {
            Ok(number @ 1..) => Some(number - 1),
            _ => return invalid("a SourceBand in it is not a band's number"),
        },
    };
    let windows = match (window(node, "SrcRect")?, window(node, "DstRect")?) {
        (Some(from), Some(to)) => Some([from, to]),
        (None, None) => None,
        _ => return invalid("a source in it has only one of SrcRect and DstRect"),
    };
    Ok(VrtSource {
        file: name.text().unwrap_or_default().trim().into(),
        is_relative: xml::number(name, "relativeToVRT") == Some(1.0),
        band,
        windows,
        no_data: xml::child_number(node, "NODATA").map(|value| value as f32),
        uses_mask: xml::child_text(node, "UseMaskBand") == Some("true"),
        scale: xml::child_number(node, "ScaleRatio").unwrap_or(1.0) as f32,
        offset: xml::child_number(node, "ScaleOffset").unwrap_or(0.0) as f32,
    })
}

/// Refuses a band that enlarges its sources so much that making its overviews would never end.
fn check_enlargement(sources: &[VrtSource]) -> Decoded<()> {
    let windows = || sources.iter().filter_map(|source| source.windows);
    let [read, made] = [0, 1].map(|side| {
        windows()
            .map(|pair| pair[side].size.element_product())
            .sum::<f64>()
    });
    limits::TIFF_EXPANSION
        .check(((made - limits::TIFF_FREE_SAMPLES as f64) / read.max(1.0)) as u64)
        .map(drop)
}

fn band(node: Node) -> Decoded<VrtBand> {
    if let Some(class) =
        xml::attribute(node, "subClass").filter(|class| *class != "VRTSourcedRasterBand")
    {
        return not_a_mosaic(&format!("a {class}"));
    }
    let data_type = xml::attribute(node, "dataType").unwrap_or("Byte");
    let is_source = |child: &Node| child.tag_name().name().ends_with("Source");
    let sources = node
        .children()
        .filter(is_source)
        .map(source)
        .collect::<Decoded<Vec<_>>>()?;
    check_enlargement(&sources)?;
    Ok(VrtBand {
        metadata: BandMetadata::from_pam(node),
        is_bytes: ["Byte", "UInt8"].contains(&data_type),
        is_integer: !data_type.contains("Float"),
        sources,
    })
}

pub fn parse(bytes: &[u8]) -> Decoded<Vrt> {
    let text = text::decode(bytes)?;
    let document = xml::parse(&text)?;
    let root = document.root_element();
    if let Some(class) = xml::attribute(root, "subClass") {
        return not_a_mosaic(&format!("the class {class}"));
    }
    let bands = xml::children(root, "VRTRasterBand")
        .take(MAX_BANDS)
        .map(band);
    let bands = bands.collect::<Decoded<Vec<_>>>()?;
    if bands.is_empty() {
        return invalid("it is a virtual raster (VRT) with no bands");
    }
    let side = |name| xml::number(root, name).unwrap_or(0.0);
    Ok(Vrt {
        size: size_of(side("rasterXSize"), side("rasterYSize"))?,
        crs: xml::child_text(root, "SRS").map(String::from),
        geotransform: xml::child_text(root, "GeoTransform")
            .map(metadata::geotransform)
            .transpose()?,
        bands,
    })
}
