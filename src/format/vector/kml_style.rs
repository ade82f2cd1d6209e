//! Resolves KML styles: shared styles, style maps and inline overrides.

use std::collections::HashMap;

use super::{
    budget::FeatureBudget,
    style::{Rgba, Style, with_opacity},
    xml_stream::{Element, XmlStream},
};
use crate::format::Decoded;

/// A limit on chained references, because style maps may form a cycle.
const MAX_REFERENCES: usize = 8;
const WHITE: Rgba = [255; 4];

const SELECTORS: [&str; 2] = ["Style", "StyleMap"];

/// A style, and whether all of it was found in the file.
type Resolved = (Style, bool);

/// A file's shared styles. Each is read when a placemark first names it.
pub struct Styles<'a> {
    source: &'a str,
    /// Each style's offset in the text, by id.
    offsets: HashMap<String, usize>,
    resolved: HashMap<usize, Resolved>,
}

/// Parses a KML colour, which is written `aabbggrr`.
pub fn colour(parent: &Element) -> Option<Rgba> {
    let digits = parent.child_text("color")?.trim_start_matches('#');
    let [alpha, blue, green, red] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
    Some([
        red,
        green,
        blue,
        if digits.len() > 6 { alpha } else { u8::MAX },
    ])
}

pub fn is_on(flag: &str) -> bool {
    !matches!(flag, "0" | "false")
}

pub fn flag(parent: &Element, name: &'static str) -> Option<bool> {
    parent.child_text(name).map(is_on)
}

/// Applies a style element. Values that it omits take KML's defaults: white, one pixel wide.
fn apply_definition(style: &mut Style, definition: &Element) {
    let usual = Style::default();
    let or_white = |own: Rgba, usual: Rgba| if own == usual { WHITE } else { own };
    for part in definition.all("LineStyle") {
        style.line = colour(part).unwrap_or(or_white(style.line, usual.line));
        style.set_width(
            part.child_number("width")
                .or((style.width == usual.width).then_some(1.0)),
        );
    }
    for part in definition.all("PolyStyle") {
        style.fill = colour(part).unwrap_or(or_white(style.fill, usual.fill));
        if flag(part, "fill") == Some(false) {
            style.fill = with_opacity(style.fill, 0.0);
        }
        style.is_outlined = flag(part, "outline").unwrap_or(style.is_outlined);
    }
    for part in definition.all("IconStyle") {
        style.marker = colour(part).unwrap_or(style.marker);
    }
}

impl<'a> Styles<'a> {
    /// Passes over the whole text, since a style may come after the placemarks that use it.
    pub fn index(source: &'a str, budget: &FeatureBudget) -> Decoded<Self> {
        let mut offsets = HashMap::new();
        let mut stream = XmlStream::new(source, 0);
        // Google Earth wraps a style in a `gx:CascadingStyle`, which has its id.
        let mut wrapper_id = None;
        let has_references = source.contains("styleUrl");
        while has_references && let Some(tag) = stream.next_tag()? {
            if tag.is("CascadingStyle") {
                wrapper_id = tag.attribute("id");
            } else if tag.is_any(&SELECTORS)
                && let Some(id) = tag.attribute("id").or(wrapper_id.take())
            {
                // Charge double, for the hash map's spare capacity.
                budget.spend(2 * size_of::<(String, Resolved)>() + id.len())?;
                offsets.insert(id.into(), tag.offset);
            }
        }
        Ok(Self {
            source,
            offsets,
            resolved: HashMap::new(),
        })
    }

    /// The style of a placemark.
    pub fn of(&mut self, owner: &Element) -> Decoded<Resolved> {
        self.of_within(owner, MAX_REFERENCES)
    }

    fn of_within(&mut self, owner: &Element, references_left: usize) -> Decoded<Resolved> {
        let mut resolved = match owner.child_text("styleUrl") {
            Some(url) => self.shared(url.trim_start_matches('#'), references_left)?,
            None => (Style::default(), true),
        };
        for selector in owner
            .children
            .iter()
            .filter(|child| child.tag.is_any(&SELECTORS))
        {
            self.apply(selector, &mut resolved, references_left)?;
        }
        Ok(resolved)
    }

    fn apply(
        &mut self,
        selector: &Element,
        resolved: &mut Resolved,
        references_left: usize,
    ) -> Decoded<()> {
        let is_normal = |pair: &&Element| pair.child_text("key") != Some("highlight");
        match selector.all("Pair").find(is_normal) {
            None => apply_definition(&mut resolved.0, selector),
            Some(_) if references_left == 0 => resolved.1 = false,
            Some(pair) => *resolved = self.of_within(pair, references_left - 1)?,
        }
        Ok(())
    }

    fn shared(&mut self, id: &str, references_left: usize) -> Decoded<Resolved> {
        let missing = (Style::default(), false);
        let Some(&offset) = self.offsets.get(id) else {
            return Ok(missing);
        };
        if let Some(known) = self.resolved.get(&offset) {
            return Ok(*known);
        }
        // Insert a placeholder first, so that a cyclic style map ends here.
        self.resolved.insert(offset, missing);
        let mut resolved = (Style::default(), true);
        let mut stream = XmlStream::new(self.source, offset);
        if let Some(tag) = stream.next_tag()? {
            self.apply(&stream.element(tag)?, &mut resolved, references_left)?;
        }
        self.resolved.insert(offset, resolved);
        Ok(resolved)
    }
}
