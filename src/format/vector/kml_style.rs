//! KML's styles: shared by name, reached through maps, and amended in place.

use std::collections::HashMap;

use roxmltree::Node;

use super::style::{Rgba, Style, with_opacity};
use crate::format::xml;

/// Maps may name one another in a circle.
const MOST_REFERENCES: usize = 8;
const WHITE: Rgba = [255; 4];

pub struct Styles<'a, 'input>(HashMap<&'a str, Node<'a, 'input>>);

/// It is written `aabbggrr`.
pub fn colour(parent: Node) -> Option<Rgba> {
    let digits = xml::child_text(parent, "color")?.trim_start_matches('#');
    let [alpha, blue, green, red] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
    Some([
        red,
        green,
        blue,
        if digits.len() > 6 { alpha } else { u8::MAX },
    ])
}

pub fn flag(parent: Node, name: &'static str) -> Option<bool> {
    xml::child_text(parent, name).map(|text| !matches!(text, "0" | "false"))
}

fn is_selector(node: &Node) -> bool {
    xml::is_named(node, "Style") || xml::is_named(node, "StyleMap")
}

/// What a part of a style leaves out is KML's default: white, and a pixel wide.
fn amend(style: &mut Style, definition: Node) {
    let usual = Style::default();
    let or_white = |own: Rgba, usual: Rgba| if own == usual { WHITE } else { own };
    for part in xml::children(definition, "LineStyle") {
        style.line = colour(part).unwrap_or(or_white(style.line, usual.line));
        style.set_width(
            xml::child_number(part, "width").or((style.width == usual.width).then_some(1.0)),
        );
    }
    for part in xml::children(definition, "PolyStyle") {
        style.fill = colour(part).unwrap_or(or_white(style.fill, usual.fill));
        if flag(part, "fill") == Some(false) {
            style.fill = with_opacity(style.fill, 0.0);
        }
        style.is_outlined = flag(part, "outline").unwrap_or(style.is_outlined);
    }
    for part in xml::children(definition, "IconStyle") {
        style.marker = colour(part).unwrap_or(style.marker);
    }
}

impl<'a, 'input> Styles<'a, 'input> {
    pub fn of(root: Node<'a, 'input>) -> Self {
        // Google Earth wraps a style in a `gx:CascadingStyle`, which has its name.
        let name = |style: Node<'a, 'input>| {
            let wrapper = style
                .parent()
                .filter(|parent| xml::is_named(parent, "CascadingStyle"));
            xml::attribute(style, "id").or_else(|| xml::attribute(wrapper?, "id"))
        };
        Self(
            root.descendants()
                .filter(is_selector)
                .filter_map(|style| Some((name(style)?, style)))
                .collect(),
        )
    }

    /// Returns false if some of it is in another file, or is missing.
    pub fn apply(&self, style: &mut Style, owner: Node) -> bool {
        self.apply_within(style, owner, &mut { MOST_REFERENCES })
    }

    fn apply_within(&self, style: &mut Style, owner: Node, references_left: &mut usize) -> bool {
        let url = xml::child_text(owner, "styleUrl");
        let shared = url.and_then(|url| self.0.get(url.trim_start_matches('#')));
        let mut is_whole = url.is_none() || shared.is_some();
        for selector in shared
            .copied()
            .into_iter()
            .chain(owner.children().filter(is_selector))
        {
            let is_normal = |pair: &Node| xml::child_text(*pair, "key") != Some("highlight");
            match xml::children(selector, "Pair").find(is_normal) {
                None => amend(style, selector),
                Some(_) if *references_left == 0 => is_whole = false,
                Some(pair) => {
                    *references_left -= 1;
                    is_whole &= self.apply_within(style, pair, references_left);
                }
            }
        }
        is_whole
    }
}
