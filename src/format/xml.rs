//! XML, read within limits and without regard to namespaces or letter case.

use roxmltree::{Document, Node, ParsingOptions};

use super::{Decoded, invalid, limits};

/// The tree takes about 100 bytes per node.
const MAX_NODES: u32 = 4_000_000;
/// Markup that holds no elements: how each kind opens after its `<`, and how it closes.
const OPAQUE: [(&str, &str); 3] = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];

/// The length of a tag, up to its `>`.
fn tag_length(tag: &str) -> usize {
    let mut open_quote = None;
    for (at, letter) in tag.char_indices() {
        match open_quote {
            None if letter == '>' => return at,
            None if matches!(letter, '"' | '\'') => open_quote = Some(letter),
            Some(quote) if letter == quote => open_quote = None,
            _ => {}
        }
    }
    tag.len()
}

/// Limits the nesting depth, because the parser recurses. Anything that might open an element counts, so it never
/// undercounts.
fn check_depth(text: &str) -> Decoded<()> {
    let mut depth = 0_u64;
    let mut rest = text;
    while let Some((_, tag)) = rest.split_once('<') {
        if let Some((open, close)) = OPAQUE.into_iter().find(|(open, _)| tag.starts_with(open)) {
            rest = tag[open.len()..]
                .split_once(close)
                .map_or("", |(_, after)| after);
            continue;
        }
        if tag.starts_with("!ENTITY") {
            return invalid("its XML declares entities, which are not read");
        }
        if tag.starts_with('!') {
            rest = tag;
            continue;
        }
        let end = tag_length(tag);
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag[..end].ends_with('/') {
            depth += 1;
            limits::NESTING.check(depth)?;
        }
        rest = &tag[end..];
    }
    Ok(())
}

pub fn parse(text: &str) -> Decoded<Document<'_>> {
    check_depth(text)?;
    // WMS 1.1.1 documents name their DTD. It is never fetched.
    let options = ParsingOptions {
        allow_dtd: true,
        nodes_limit: MAX_NODES,
        ..ParsingOptions::default()
    };
    Document::parse_with_options(text, options)
        .or_else(|cause| invalid(format!("its XML cannot be read: {cause}")))
}

pub fn is_named(node: &Node, name: &str) -> bool {
    node.tag_name().name().eq_ignore_ascii_case(name)
}

/// The elements of this name anywhere under a node.
pub fn all<'a, 'input>(
    node: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    node.descendants().filter(move |node| is_named(node, name))
}

pub fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let mut attributes = node.attributes();
    attributes
        .find(|attribute| attribute.name().eq_ignore_ascii_case(name))
        .map(|attribute| attribute.value().trim())
}

pub fn number(node: Node, name: &str) -> Option<f64> {
    attribute(node, name)?
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// The elements of this name directly under a node.
pub fn children<'a, 'input>(
    node: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children().filter(move |node| is_named(node, name))
}

/// The text of the first such child, if it has any.
pub fn child_text<'a>(node: Node<'a, '_>, name: &'static str) -> Option<&'a str> {
    Some(children(node, name).next()?.text()?.trim()).filter(|text| !text.is_empty())
}

pub fn child_number(node: Node, name: &'static str) -> Option<f64> {
    child_text(node, name)?
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}
