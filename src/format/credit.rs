//! Attributions. Servers send HTML; only its text and web links are kept.

use super::text::printable;

const MAX_PIECES: usize = 40;

/// A run of attribution text, which may be a link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Credit {
    pub text: String,
    pub link: Option<String>,
}

fn attribute(tag: &str, name: &str) -> Option<String> {
    let value = tag[tag.to_ascii_lowercase().find(name)? + name.len()..]
        .trim_start()
        .strip_prefix('=')?
        .trim_start();
    let value = match value.chars().next()? {
        quote @ ('"' | '\'') => value[1..].split(quote).next()?,
        _ => value.split_whitespace().next()?,
    };
    Some(html_escape::decode_html_entities(value).into_owned())
}

pub fn from_html(html: &str) -> Vec<Credit> {
    let mut credits = Vec::new();
    let mut link = None;
    let mut in_code = false;
    let mut rest = html;
    let mut keep = |text: &str, link: &Option<String>| {
        let text = printable(&html_escape::decode_html_entities(text));
        if !text.is_empty() && credits.len() < MAX_PIECES {
            credits.push(Credit {
                text,
                link: link.clone(),
            });
        }
    };
    while !rest.is_empty() {
        let opens_tag = |at: &usize| {
            rest[at + 1..].starts_with(|c: char| c.is_ascii_alphabetic() || "/!".contains(c))
        };
        let start = rest
            .match_indices('<')
            .map(|(at, _)| at)
            .find(opens_tag)
            .unwrap_or(rest.len());
        if !in_code {
            keep(&rest[..start], &link);
        }
        let tagged = rest.get(start + 1..).unwrap_or_default();
        let (tag, after) = tagged.split_once('>').unwrap_or((tagged, ""));
        match tag
            .split_whitespace()
            .next()
            .unwrap_or_default()
            .to_ascii_lowercase()
            .as_str()
        {
            "a" => {
                let address =
                    attribute(tag, "href").and_then(|address| url::Url::parse(&address).ok());
                link = address
                    .filter(|url| matches!(url.scheme(), "http" | "https"))
                    .map(String::from);
            }
            "/a" => link = None,
            "img" => keep(
                &attribute(tag, "alt")
                    .or_else(|| attribute(tag, "title"))
                    .unwrap_or_default(),
                &link,
            ),
            "script" | "style" => in_code = true,
            "/script" | "/style" => in_code = false,
            _ => {}
        }
        rest = after;
    }
    credits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn html_becomes_text_and_web_links() {
        let html = "<a HREF='https://example.org/?a=1&amp;b=2'>&copy; Maps</a> 1 < 2 <script>x()</script>\
                    <a href=\"javascript:x()\"><img alt=\"Logo\"></a>";
        let pieces: Vec<_> = from_html(html)
            .into_iter()
            .map(|credit| (credit.text, credit.link))
            .collect();
        let link = Some("https://example.org/?a=1&b=2".to_owned());
        assert_eq!(
            pieces,
            [
                ("© Maps".into(), link),
                ("1 < 2".into(), None),
                ("Logo".to_owned(), None)
            ]
        );
    }
}
