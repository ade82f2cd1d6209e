//! A Shapefile's attributes, which are in a dBase table.

use std::io::{Cursor, Read, Seek};

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use shapefile::dbase::{
    FieldError, FieldIterator, FieldValue, ReadableRecord, Reader, ReaderBuilder,
    encoding::EncodingRs,
};

use super::properties::Properties;
use crate::format::{Decoded, FormatError, invalid};

/// Offsets in the header.
const HEADER_SIZE_AT: usize = 8;
const ROW_SIZE_AT: usize = 10;
const LANGUAGE_AT: usize = 29;
const DELETED: u8 = b'*';
/// The header's language drivers, and their code pages.
const LANGUAGES: [(&[u8], u16); 13] = [
    (&[0x03, 0x57, 0x58, 0x59], 1252),
    (&[0xc8], 1250),
    (&[0xc9], 1251),
    (&[0xcb], 1253),
    (&[0xca], 1254),
    (&[0x7d], 1255),
    (&[0x7e], 1256),
    (&[0xcc], 1257),
    (&[0x26, 0x65], 866),
    (&[0x13, 0x7b], 932),
    (&[0x4d, 0x7a], 936),
    (&[0x4e, 0x79], 949),
    (&[0x4f, 0x78], 950),
];

pub struct AttributeTable<'a> {
    bytes: &'a [u8],
    reader: Reader<Cursor<&'a [u8]>>,
    /// Whether nothing said which encoding its text is in.
    pub is_encoding_guessed: bool,
}

struct Row(Properties);

fn as_text(value: FieldValue) -> Option<String> {
    match value {
        FieldValue::Character(text) => text,
        FieldValue::Numeric(number) => number.map(|number| number.to_string()),
        FieldValue::Float(number) => number.map(|number| number.to_string()),
        FieldValue::Logical(truth) => truth.map(|truth| truth.to_string()),
        FieldValue::Date(date) => {
            date.map(|date| format!("{}-{:02}-{:02}", date.year(), date.month(), date.day()))
        }
        FieldValue::Integer(number) => Some(number.to_string()),
        FieldValue::Currency(number) | FieldValue::Double(number) => Some(number.to_string()),
        FieldValue::DateTime(_) | FieldValue::Memo(_) => None,
    }
}

impl ReadableRecord for Row {
    /// A value that cannot be read, such as the date 00000000, counts as empty.
    fn read_using<S: Read + Seek, M: Read + Seek>(
        fields: &mut FieldIterator<S, M>,
    ) -> Result<Self, FieldError> {
        let mut properties = Properties::default();
        for field in fields.flatten() {
            properties.add(field.name, &as_text(field.value).unwrap_or_default());
        }
        Ok(Self(properties))
    }
}

/// The encoding that a `.cpg` file names, such as `UTF-8`, `1250`, `ANSI 1251` or `88592`.
fn encoding_named(cpg: &[u8]) -> Option<&'static Encoding> {
    let name = str::from_utf8(cpg)
        .ok()?
        .trim_start_matches('\u{feff}')
        .trim();
    let number = name.trim_start_matches(|c: char| !c.is_ascii_digit());
    let by_number = || match number.strip_prefix("8859") {
        Some(part) => Encoding::for_label(
            format!("iso-8859-{}", part.trim_start_matches(['-', '_'])).as_bytes(),
        ),
        None => codepage::to_encoding(number.parse().ok()?),
    };
    Encoding::for_label(name.as_bytes())
        .or_else(by_number)
        .filter(|encoding| encoding.is_ascii_compatible())
}

/// A field's width may cut a character in two, so a few invalid bytes are allowed.
fn looks_like_utf_8(rows: &[u8]) -> bool {
    let mut balance = 0_i64;
    for chunk in rows.utf8_chunks() {
        balance += chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64;
        balance -= 2 * i64::from(!chunk.invalid().is_empty());
    }
    balance >= 0
}

fn header_number(bytes: &[u8], at: usize) -> Decoded<usize> {
    let number = bytes.get(at..).and_then(<[u8]>::first_chunk);
    Ok(u16::from_le_bytes(*number.ok_or(FormatError::Truncated(".dbf file"))?).into())
}

impl<'a> AttributeTable<'a> {
    pub fn open(bytes: &'a [u8], cpg: Option<&[u8]>) -> Decoded<Self> {
        let rows = bytes
            .get(header_number(bytes, HEADER_SIZE_AT)?..)
            .unwrap_or_default();
        let of_language = || {
            let language = bytes.get(LANGUAGE_AT)?;
            let (_, page) = LANGUAGES
                .iter()
                .find(|(drivers, _)| drivers.contains(language))?;
            codepage::to_encoding(*page)
        };
        let known = cpg
            .and_then(encoding_named)
            .or_else(|| looks_like_utf_8(rows).then_some(UTF_8))
            .or_else(of_language);
        let reader = ReaderBuilder::new()
            .with_encoding(EncodingRs::from(known.unwrap_or(WINDOWS_1252)))
            .build(Cursor::new(bytes))
            .or_else(|_| invalid("its .dbf file is damaged"))?;
        if usize::from(reader.header().size_of_record) != header_number(bytes, ROW_SIZE_AT)? {
            return invalid("the fields of its .dbf file do not add up to a row");
        }
        Ok(Self {
            bytes,
            reader,
            is_encoding_guessed: known.is_none(),
        })
    }

    pub fn row_count(&self) -> usize {
        self.reader.header().num_records as usize
    }

    pub fn is_deleted(&self, index: usize) -> bool {
        let header = self.reader.header();
        let start =
            usize::from(header.offset_to_first_record) + index * usize::from(header.size_of_record);
        self.bytes.get(start) == Some(&DELETED)
    }

    /// `None` past the table's end. The row must not be deleted.
    pub fn row(&mut self, index: usize) -> Option<Properties> {
        self.reader
            .seek(index)
            .ok()
            .filter(|()| index < self.row_count())?;
        let Row(properties) = self.reader.iter_records_as().next()?.ok()?;
        Some(properties)
    }
}
