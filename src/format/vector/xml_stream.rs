//! Reads XML an element at a time, and forgives what devices and apps get wrong: undeclared prefixes, control
//! characters, bare ampersands, and a file that stops short. Names are compared without prefix or letter case.

use std::borrow::Cow;

use quick_xml::{
    Reader,
    events::{Event, attributes::Attributes},
};

use crate::format::{Decoded, invalid, limits, text::printable};

/// An opening tag.
#[derive(Clone, Copy)]
pub struct Tag<'a> {
    pub name: &'a str,
    attributes: &'a str,
    /// The offset of the tag's `<` in the text.
    pub offset: usize,
    /// How many elements it is inside.
    depth: usize,
}

/// An element with all that is in it.
pub struct Element<'a> {
    pub tag: Tag<'a>,
    /// The element's own text. A description also includes its children's text.
    text: Cow<'a, str>,
    pub children: Vec<Element<'a>>,
}

enum Token<'a> {
    Start(Tag<'a>),
    /// The innermost open element has ended.
    End,
    Text(Cow<'a, str>),
}

pub struct XmlStream<'a> {
    source: &'a str,
    offset: usize,
    open: Vec<Tag<'a>>,
    /// The number of end tokens still to be returned.
    pending_ends: usize,
    elements: u64,
    /// Whether the text ended inside an element.
    pub is_cut: bool,
    /// The first element that had no end tag, and was closed by its parent's.
    pub first_unclosed: Option<Tag<'a>>,
}

/// Elements whose text is often unescaped HTML.
const DESCRIPTIONS: [&str; 5] = ["description", "desc", "cmt", "text", "value"];

fn local_name(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

fn unescaped(text: &str) -> Cow<'_, str> {
    html_escape::decode_html_entities(text)
}

impl<'a> Tag<'a> {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn is_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.is(name))
    }

    pub fn attribute(&self, name: &str) -> Option<Cow<'a, str>> {
        let mut attributes = Attributes::html(self.attributes, 0);
        attributes.with_checks(false);
        let mut attributes = attributes.flatten();
        let found = attributes.find(|each| local_name(each.key.0).eq_ignore_ascii_case(name))?;
        Some(match found.value {
            Cow::Borrowed(value) => unescaped(value.trim()),
            owned => owned,
        })
    }
}

impl<'a> XmlStream<'a> {
    /// Reads from `offset` on.
    pub fn new(source: &'a str, offset: usize) -> Self {
        Self {
            source,
            offset,
            open: Vec::new(),
            pending_ends: 0,
            elements: 0,
            is_cut: false,
            first_unclosed: None,
        }
    }

    /// Where a tag is, for a message.
    pub fn place(&self, tag: Tag) -> String {
        let line = self.source[..tag.offset].matches('\n').count() + 1;
        printable(&format!("the {} at line {line}", tag.name))
    }

    fn start(
        &mut self,
        offset: usize,
        name_length: usize,
        content_length: usize,
    ) -> Decoded<Token<'a>> {
        let (name, attributes) = self.source[offset + 1..][..content_length].split_at(name_length);
        let tag = Tag {
            name: local_name(name),
            attributes,
            offset,
            depth: self.open.len(),
        };
        self.elements += 1;
        limits::XML_ELEMENTS.check(self.elements)?;
        limits::NESTING.check(tag.depth as u64 + 1)?;
        self.open.push(tag);
        Ok(Token::Start(tag))
    }

    /// An end tag closes the nearest open element of its name, and all that are inside that one.
    fn end(&mut self, name: &str) {
        let Some(depth) = self.open.iter().rposition(|tag| tag.is(local_name(name))) else {
            return;
        };
        self.pending_ends = self.open.len() - depth;
        let is_in_html = self.open[..=depth]
            .iter()
            .any(|tag| tag.is_any(&DESCRIPTIONS));
        if self.pending_ends > 1 && !is_in_html {
            self.first_unclosed = self.first_unclosed.or(self.open.last().copied());
        }
    }

    /// Reads the markup at the offset. `None` if it gives no token of its own.
    fn markup(&mut self) -> Decoded<Option<Token<'a>>> {
        let offset = self.offset;
        let mut reader = Reader::from_str(&self.source[offset..]);
        reader.config_mut().allow_unmatched_ends = true;
        let Ok(event) = reader.read_event() else {
            self.offset = self.source.len();
            return Ok(None);
        };
        self.offset += reader.buffer_position() as usize;
        match event {
            Event::Start(tag) => {
                return self.start(offset, tag.name().0.len(), tag.len()).map(Some);
            }
            Event::Empty(tag) => {
                self.pending_ends = 1;
                return self.start(offset, tag.name().0.len(), tag.len()).map(Some);
            }
            Event::End(tag) => self.end(&tag),
            Event::CData(text) => return Ok(Some(Token::Text(text.into_inner()))),
            Event::DocType(text) if text.contains("<!ENTITY") => {
                return invalid("its XML declares entities, which are not read");
            }
            _ => {}
        }
        Ok(None)
    }

    /// The next token; `None` at the end, after every open element has been closed.
    fn token(&mut self) -> Decoded<Option<Token<'a>>> {
        loop {
            let rest = &self.source[self.offset..];
            if self.pending_ends > 0 {
                self.pending_ends -= 1;
                self.open.pop();
                return Ok(Some(Token::End));
            } else if rest.is_empty() && self.open.is_empty() {
                return Ok(None);
            }
            let opens_markup = |at: &usize| {
                rest[at + 1..].starts_with(|c: char| c.is_alphabetic() || "_/!?".contains(c))
            };
            match rest.match_indices('<').map(|(at, _)| at).find(opens_markup) {
                Some(0) => match self.markup()? {
                    None => continue,
                    token => return Ok(token),
                },
                Some(length) => {
                    self.offset += length;
                    return Ok(Some(Token::Text(unescaped(&rest[..length]))));
                }
                None => return Ok(self.end_of_text(rest)),
            }
        }
    }

    /// Handles a truncated file. Its last word may be half a number, so that whole position is dropped.
    fn end_of_text(&mut self, rest: &'a str) -> Option<Token<'a>> {
        self.offset = self.source.len();
        self.pending_ends = self.open.len();
        self.is_cut |= !self.open.is_empty();
        let is_list = self.open.last()?.is("coordinates");
        let whole = rest.rfind(char::is_whitespace).filter(|_| is_list);
        Some(Token::Text(rest[..whole.unwrap_or(0)].into()))
    }

    /// The next element at any depth.
    pub fn next_tag(&mut self) -> Decoded<Option<Tag<'a>>> {
        while let Some(token) = self.token()? {
            if let Token::Start(tag) = token {
                return Ok(Some(tag));
            }
        }
        Ok(None)
    }

    /// The next element directly inside `parent`. What is left of the one before is skipped.
    pub fn next_child(&mut self, parent: Tag) -> Decoded<Option<Tag<'a>>> {
        while self.open.len() > parent.depth
            && let Some(token) = self.token()?
        {
            if let Token::Start(tag) = token
                && tag.depth == parent.depth + 1
            {
                return Ok(Some(tag));
            }
        }
        Ok(None)
    }

    /// Reads the whole of the element whose tag was given last.
    pub fn element(&mut self, tag: Tag<'a>) -> Decoded<Element<'a>> {
        self.element_from(tag, self.elements)
    }

    fn element_from(&mut self, tag: Tag<'a>, first: u64) -> Decoded<Element<'a>> {
        let mut element = Element::empty(tag);
        while let Some(token) = self.token()? {
            match token {
                Token::End => break,
                Token::Text(text) => element.add_text(text),
                Token::Start(child) => {
                    limits::FEATURE_ELEMENTS.check(self.elements - first)?;
                    let child = self.element_from(child, first)?;
                    if self.open.iter().any(|tag| tag.is_any(&DESCRIPTIONS)) {
                        element.add_text(child.text);
                    } else {
                        element.children.push(child);
                    }
                }
            }
        }
        element.children.shrink_to_fit();
        Ok(element)
    }
}

impl<'a> Element<'a> {
    pub fn empty(tag: Tag<'a>) -> Self {
        Self {
            tag,
            text: Cow::Borrowed(""),
            children: Vec::new(),
        }
    }

    fn add_text(&mut self, text: Cow<'a, str>) {
        let is_indentation = !self.children.is_empty() && text.trim().is_empty();
        if self.text.is_empty() {
            self.text = text;
        } else if !is_indentation {
            self.text.to_mut().push_str(&text);
        }
    }

    /// Without the spaces and control characters round it.
    pub fn text(&self) -> &str {
        self.text
            .trim_matches(|c: char| c.is_whitespace() || c.is_control())
    }

    /// The elements of this name directly under it.
    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.tag.is(name))
    }

    /// All descendants, in document order.
    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut levels = vec![self.children.iter()];
        std::iter::from_fn(move || {
            loop {
                match levels.last_mut()?.next() {
                    Some(element) => {
                        levels.push(element.children.iter());
                        return Some(element);
                    }
                    None => _ = levels.pop(),
                }
            }
        })
    }

    /// The text of the first such child, if it has any.
    pub fn child_text(&self, name: &'static str) -> Option<&str> {
        Some(self.all(name).next()?.text()).filter(|text| !text.is_empty())
    }

    pub fn child_number(&self, name: &'static str) -> Option<f64> {
        number(self.child_text(name)?)
    }
}

/// With a decimal point, or the comma that some locales write.
pub fn number(text: &str) -> Option<f64> {
    let with_point = || text.replacen(',', ".", 1).parse().ok();
    let number: f64 = text.parse().ok().or_else(with_point)?;
    number.is_finite().then_some(number)
}
