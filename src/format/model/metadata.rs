//! Reads the property tables of `EXT_structural_metadata`.

use std::sync::Arc;

use serde_json::Value;

use super::{
    Column, PropertyTable,
    document::Document,
    numbers::{NumberType, components_of, items, whole},
};
use crate::format::{Decoded, FormatError, invalid, text};

const WHAT: &str = "property table";
/// About the memory that one value takes while it is turned into text.
const BYTES_PER_VALUE: usize = 48;

/// One property of one table.
struct PropertyReader<'a> {
    document: &'a Document<'a>,
    schema: &'a Value,
    /// The property as its class defines it, and as its table stores it.
    definition: &'a Value,
    stored: &'a Value,
}

pub fn property_tables(document: &Document) -> Decoded<Vec<Arc<PropertyTable>>> {
    let extension = &document.json["extensions"]["EXT_structural_metadata"];
    let external: Option<Value> = match extension["schemaUri"].as_str() {
        Some(uri) => Some(text::padded_json(&document.resource(uri)?)?),
        None => None,
    };
    let schema = external.as_ref().unwrap_or(&extension["schema"]);
    let tables = items(&extension["propertyTables"]).iter();
    tables
        .map(|table| read_table(document, schema, table).map(Arc::new))
        .collect()
}

fn read_table(document: &Document, schema: &Value, table: &Value) -> Decoded<PropertyTable> {
    let class = &schema["classes"][table["class"].as_str().unwrap_or_default()];
    let rows = whole(&table["count"]).unwrap_or(0);
    let mut columns = Vec::new();
    for (name, stored) in table["properties"].as_object().into_iter().flatten() {
        let reader = PropertyReader {
            document,
            schema,
            definition: &class["properties"][name],
            stored,
        };
        columns.push((name.clone(), reader.column(rows)?));
    }
    Ok(PropertyTable {
        columns,
        hierarchy: None,
    })
}

impl PropertyReader<'_> {
    fn view(&self, name: &str) -> Decoded<&[u8]> {
        match whole(&self.stored[name]) {
            Some(view) => self.document.view(view),
            None => invalid(format!("its {WHAT} has no {name}")),
        }
    }

    /// Where each of `count` items starts, and where the last one ends. `kind` is `array` or `string`.
    fn offsets(&self, kind: &str, count: usize) -> Decoded<Vec<usize>> {
        let offset_type = self.stored[format!("{kind}OffsetType")].as_str();
        let offset_type = NumberType::named(offset_type.unwrap_or("UINT32"))?;
        let bytes = offset_type.slice(
            self.view(&format!("{kind}Offsets"))?,
            0,
            count.saturating_add(1),
            WHAT,
        )?;
        let offsets: Vec<_> = offset_type
            .read_all(bytes)
            .map(|offset| offset as usize)
            .collect();
        if !offsets.is_sorted() {
            return invalid(format!("its {WHAT} has offsets that run backwards"));
        }
        Ok(offsets)
    }

    fn column(&self, rows: usize) -> Decoded<Column> {
        self.document.context.reserve(rows, BYTES_PER_VALUE)?;
        let is_array = self.definition["array"] == true;
        let fixed_length = if is_array {
            whole(&self.definition["count"])
        } else {
            Some(1)
        };
        let starts = match fixed_length {
            Some(length) => (0..=rows).map(|row| row.saturating_mul(length)).collect(),
            None => self.offsets("array", rows)?,
        };
        let values = self.values(starts[rows])?;
        let row = |ends: &[usize]| values[ends[0]..ends[1]].join(", ");
        Ok(Column::of_texts(starts.windows(2).map(row)))
    }

    /// The first `count` values as text. One that equals `noData` is empty.
    fn values(&self, count: usize) -> Decoded<Vec<String>> {
        self.document.context.reserve(count, BYTES_PER_VALUE)?;
        let bytes = self.view("values")?;
        self.document
            .context
            .reserve(bytes.len(), size_of::<u32>())?;
        let mut values = match self.definition["type"].as_str().unwrap_or_default() {
            "STRING" => self.strings(bytes, count)?,
            "BOOLEAN" => booleans(bytes, count)?,
            "ENUM" => self.enum_names(bytes, count)?,
            shape => return self.numbers(bytes, count, components_of(shape)?),
        };
        for value in values
            .iter_mut()
            .filter(|value| self.definition["noData"] == **value)
        {
            value.clear();
        }
        Ok(values)
    }

    fn strings(&self, bytes: &[u8], count: usize) -> Decoded<Vec<String>> {
        let string = |ends: &[usize]| {
            let text = bytes
                .get(ends[0]..ends[1])
                .ok_or(FormatError::Truncated(WHAT))?;
            Ok(String::from_utf8_lossy(text).into_owned())
        };
        self.offsets("string", count)?
            .windows(2)
            .map(string)
            .collect()
    }

    fn enum_names(&self, bytes: &[u8], count: usize) -> Decoded<Vec<String>> {
        let definition =
            &self.schema["enums"][self.definition["enumType"].as_str().unwrap_or_default()];
        let number_type = NumberType::named(definition["valueType"].as_str().unwrap_or("UINT16"))?;
        let named = items(&definition["values"]).iter();
        let names: std::collections::HashMap<i64, &str> = named
            .filter_map(|item| Some((item["value"].as_i64()?, item["name"].as_str()?)))
            .collect();
        let name = |number: f64| {
            let name = names
                .get(&(number as i64))
                .map_or_else(|| number.to_string(), |name| (*name).into());
            self.document.context.reserve(name.len(), 1).map(|()| name)
        };
        number_type
            .read_all(number_type.slice(bytes, 0, count, WHAT)?)
            .map(name)
            .collect()
    }

    fn numbers(&self, bytes: &[u8], count: usize, components: usize) -> Decoded<Vec<String>> {
        let number_type = NumberType::named(
            self.definition["componentType"]
                .as_str()
                .unwrap_or_default(),
        )?;
        let bytes = number_type.slice(bytes, 0, count.saturating_mul(components), WHAT)?;
        let element = |element: &[u8]| {
            let numbers = element.chunks_exact(number_type.size()).enumerate();
            let texts: Vec<_> = numbers
                .map(|(component, number)| self.number(number_type, number, component))
                .collect();
            texts.join(" ")
        };
        Ok(bytes
            .chunks_exact(number_type.size() * components)
            .map(element)
            .collect())
    }

    fn number(&self, number_type: NumberType, bytes: &[u8], component: usize) -> String {
        let stored = number_type.read(bytes);
        let is_no_data = |marker: f64| {
            marker == stored || number_type == NumberType::F32 && marker as f32 == stored as f32
        };
        if self.definition["noData"].as_f64().is_some_and(is_no_data) {
            return String::new();
        }
        // A table may override its class's scale and offset.
        let setting = |name: &str| {
            let value = self.stored.get(name).unwrap_or(&self.definition[name]);
            value.as_f64().or(value[component].as_f64())
        };
        let is_normalised = self.definition["normalized"] == true;
        match (is_normalised, setting("scale"), setting("offset")) {
            (false, None, None) => number_type.text(bytes),
            (_, scale, offset) => {
                let value = if is_normalised {
                    number_type.normalise(stored)
                } else {
                    stored
                };
                (value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0)).to_string()
            }
        }
    }
}

fn booleans(bytes: &[u8], count: usize) -> Decoded<Vec<String>> {
    let bytes = NumberType::U8.slice(bytes, 0, count.div_ceil(8), WHAT)?;
    Ok((0..count)
        .map(|bit| (bytes[bit / 8] >> (bit % 8) & 1 == 1).to_string())
        .collect())
}
