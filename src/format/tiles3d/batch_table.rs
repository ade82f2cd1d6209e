//! Reads a batch table as the properties of a model's features.

use std::sync::Arc;

use serde_json::Value;

use super::tables::Table;
use crate::format::{
    Decoded, invalid,
    model::{
        Column, DecodeContext, Hierarchy, Model, PropertyTable,
        numbers::{NumberType, components_of, items, whole},
    },
};

const WHAT: &str = "batch table";
const NOT_PROPERTIES: [&str; 3] = ["extensions", "extras", "HIERARCHY"];
/// About the memory of one instance of a hierarchy.
const BYTES_PER_INSTANCE: usize = 64;

/// Gives every primitive the table's properties. A damaged table costs only those.
pub fn attach(model: &mut Model, table: &Table, rows: usize, context: &DecodeContext) {
    if !table.json.is_object() {
        return;
    }
    match read(table, rows, context).map(Arc::new) {
        Ok(properties) => {
            for primitive in &mut model.primitives {
                primitive.properties = Some(properties.clone());
            }
        }
        Err(cause) => model
            .warnings
            .push(format!("its properties are left out: {cause}")),
    }
}

fn read(table: &Table, rows: usize, context: &DecodeContext) -> Decoded<PropertyTable> {
    let hierarchy = table.json["extensions"]
        .get("3DTILES_batch_table_hierarchy")
        .or(table.json.get("HIERARCHY"));
    Ok(PropertyTable {
        columns: columns(&table.json, table.binary, rows, context)?,
        hierarchy: hierarchy
            .map(|json| read_hierarchy(json, table.binary, context))
            .transpose()?,
    })
}

fn columns(
    json: &Value,
    binary: &[u8],
    rows: usize,
    context: &DecodeContext,
) -> Decoded<Vec<(String, Column)>> {
    let mut columns = Vec::new();
    for (name, value) in json.as_object().into_iter().flatten() {
        if NOT_PROPERTIES.contains(&name.as_str()) {
            continue;
        }
        if let Some(values) = value.as_array() {
            columns.push((name.clone(), Column::of_json(values)));
        } else if let Some(offset) = whole(&value["byteOffset"]) {
            let number_type =
                NumberType::named(value["componentType"].as_str().unwrap_or_default())?;
            let components = components_of(value["type"].as_str().unwrap_or("SCALAR"))?;
            let bytes = number_type.slice(binary, offset, rows.saturating_mul(components), WHAT)?;
            context.reserve(bytes.len(), 1)?;
            columns.push((
                name.clone(),
                Column::Numbers {
                    bytes: bytes.into(),
                    number_type,
                    components,
                },
            ));
        }
    }
    Ok(columns)
}

/// A hierarchy's list of integers, which is in the JSON or in the binary part. It is empty if it is absent.
fn integers(json: &Value, binary: &[u8], count: usize) -> Decoded<Vec<usize>> {
    let Some(offset) = whole(&json["byteOffset"]) else {
        return Ok(items(json).iter().filter_map(whole).collect());
    };
    let number_type =
        NumberType::named(json["componentType"].as_str().unwrap_or("UNSIGNED_SHORT"))?;
    let bytes = number_type.slice(binary, offset, count, WHAT)?;
    Ok(number_type
        .read_all(bytes)
        .map(|number| number as usize)
        .collect())
}

fn read_hierarchy(json: &Value, binary: &[u8], context: &DecodeContext) -> Decoded<Hierarchy> {
    let count = whole(&json["instancesLength"]).unwrap_or(0);
    context.reserve(count, BYTES_PER_INSTANCE)?;
    let class = |class: &Value| {
        columns(
            &class["instances"],
            binary,
            whole(&class["length"]).unwrap_or(0),
            context,
        )
    };
    let classes: Vec<_> = items(&json["classes"])
        .iter()
        .map(class)
        .collect::<Decoded<_>>()?;

    let mut next_rows = vec![0; classes.len()];
    let mut rows = Vec::new();
    for class in integers(&json["classIds"], binary, count)? {
        let Some(next_row) = next_rows.get_mut(class) else {
            return invalid("its hierarchy refers to a class that does not exist");
        };
        rows.push((class, *next_row));
        *next_row += 1;
    }

    let mut parent_counts = integers(&json["parentCounts"], binary, count)?;
    parent_counts.resize(rows.len(), 1);
    let total = parent_counts.iter().copied().fold(0, usize::saturating_add);
    let mut parent_ids = integers(&json["parentIds"], binary, total)?.into_iter();
    let parents = parent_counts
        .into_iter()
        .map(|count| parent_ids.by_ref().take(count).collect())
        .collect();
    Ok(Hierarchy {
        classes,
        rows,
        parents,
    })
}
