//! The syntax of well-known text for coordinate systems: nested `KEYWORD[value, …]`.

use super::CrsError;

const MAX_DEPTH: usize = 16;
const MAX_BYTES: usize = 64 << 10;

/// A keyword with its values. Those that are themselves nodes are kept apart from the rest.
pub struct WktNode<'a> {
    keyword: &'a str,
    /// Texts without their quotes, numbers and bare words.
    pub values: Vec<&'a str>,
    pub children: Vec<WktNode<'a>>,
}

/// A name in lower case with only its letters and digits, since every dialect spells the gaps differently.
pub fn folded(name: &str) -> String {
    let kept = name.chars().filter(char::is_ascii_alphanumeric);
    kept.map(|c| c.to_ascii_lowercase()).collect()
}

/// The nodes at the top of a text. Esri writes a compound system as two.
pub fn parse(text: &str) -> Result<Vec<WktNode<'_>>, CrsError> {
    let mut rest = text;
    let top = (text.len() <= MAX_BYTES)
        .then(|| contents("", &mut rest, 0))
        .flatten()
        .filter(|_| rest.is_empty());
    let malformed = || CrsError::Invalid("its well-known text is malformed".into());
    top.map(|top| top.children).ok_or_else(malformed)
}

/// Reads up to the bracket that closes a node, or at the top, to the end.
fn contents<'a>(keyword: &'a str, rest: &mut &'a str, depth: usize) -> Option<WktNode<'a>> {
    let mut node = WktNode {
        keyword,
        values: Vec::new(),
        children: Vec::new(),
    };
    loop {
        *rest = rest.trim_start_matches(|c: char| c == ',' || c.is_whitespace());
        if rest.is_empty() {
            return (depth == 0).then_some(node);
        } else if let Some(after) = rest.strip_prefix([']', ')']) {
            *rest = after;
            return (depth > 0).then_some(node);
        } else if let Some(quoted) = rest.strip_prefix('"') {
            let end = closing_quote(quoted)?;
            node.values.push(&quoted[..end]);
            *rest = &quoted[end + 1..];
            continue;
        }
        let end = rest.find([',', '[', '(', ']', ')']).unwrap_or(rest.len());
        let (word, after) = rest.split_at(end);
        *rest = after;
        match after.strip_prefix(['[', '(']) {
            Some(_) if depth == MAX_DEPTH => return None,
            Some(inside) => {
                *rest = inside;
                node.children.push(contents(word.trim(), rest, depth + 1)?);
            }
            None => node.values.push(word.trim()),
        }
    }
}

/// A quote within a text is doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut at = text.find('"')?;
    while text[at + 1..].starts_with('"') {
        at += 2 + text[at + 2..].find('"')?;
    }
    Some(at)
}

impl<'a> WktNode<'a> {
    pub fn is(&self, keywords: &[&str]) -> bool {
        let mut keywords = keywords.iter();
        keywords.any(|keyword| keyword.eq_ignore_ascii_case(self.keyword))
    }

    pub fn name(&self) -> &'a str {
        self.values.first().copied().unwrap_or_default()
    }

    pub fn number(&self, index: usize) -> Option<f64> {
        let number: f64 = self.values.get(index)?.parse().ok()?;
        number.is_finite().then_some(number)
    }

    pub fn all(&self, keywords: &'static [&str]) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(|child| child.is(keywords))
    }

    pub fn child(&self, keywords: &'static [&str]) -> Option<&Self> {
        self.all(keywords).next()
    }
}
