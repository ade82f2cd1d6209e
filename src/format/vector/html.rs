//! Converts HTML descriptions to plain text.

use crate::format::text::printable;

const MAX_LINES: usize = 200;
/// Tags that end a line. The next lists are tags that separate words, and tags whose content is not text.
const BLOCKS: [&str; 14] = [
    "br",
    "p",
    "div",
    "tr",
    "li",
    "table",
    "ul",
    "ol",
    "hr",
    "h1",
    "h2",
    "h3",
    "h4",
    "blockquote",
];
const CELLS: [&str; 2] = ["td", "th"];
const CODE: [&str; 2] = ["script", "style"];

fn opens_tag(after: &str) -> bool {
    after.starts_with(|c: char| c.is_ascii_alphabetic() || "/!".contains(c))
}

/// `None` if it has no tags.
fn without_tags(html: &str) -> Option<String> {
    let mut text = String::new();
    let mut in_code = false;
    let mut rest = html;
    while let Some(start) = rest
        .match_indices('<')
        .map(|(at, _)| at)
        .find(|at| opens_tag(&rest[at + 1..]))
    {
        let Some((tag, after)) = rest[start + 1..].split_once('>') else {
            break;
        };
        if !in_code {
            text.push_str(&rest[..start].replace(['\n', '\r'], " "));
        }
        let name = tag
            .split(|c: char| !c.is_ascii_alphanumeric())
            .find(|word| !word.is_empty());
        let is_among = |names: &[&str]| {
            name.is_some_and(|name| names.iter().any(|own| own.eq_ignore_ascii_case(name)))
        };
        if is_among(&BLOCKS) {
            text.push('\n');
        } else if is_among(&CELLS) {
            text.push(' ');
        } else if is_among(&CODE) {
            in_code = !tag.starts_with('/');
        }
        rest = after;
    }
    (rest.len() < html.len())
        .then(|| html_escape::decode_html_entities(&(text + rest)).into_owned())
}

/// Lines of printable text.
pub fn as_text(value: &str) -> String {
    /// More than this could never be shown.
    const MAX_BYTES: usize = 256 << 10;
    let value = &value[..value.floor_char_boundary(MAX_BYTES)];
    let plain = without_tags(value);
    let lines = plain.as_deref().unwrap_or(value).lines().map(printable);
    let lines: Vec<_> = lines
        .filter(|line| !line.is_empty())
        .take(MAX_LINES)
        .collect();
    lines.join("\n")
}
