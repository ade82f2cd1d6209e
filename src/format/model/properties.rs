//! The properties of a model's features. Values stay packed, and become text only when a feature is picked.

use std::collections::BTreeSet;

use serde_json::Value;

use super::numbers::NumberType;

/// A row for each feature, from a batch table or from structural metadata.
#[derive(Default)]
pub struct PropertyTable {
    pub columns: Vec<(String, Column)>,
    pub hierarchy: Option<Hierarchy>,
}

pub enum Column {
    /// The rows' texts, end to end, and where each ends. An empty text means no value.
    Texts { joined: String, ends: Vec<usize> },
    Numbers {
        bytes: Vec<u8>,
        number_type: NumberType,
        components: usize,
    },
}

/// The classes of `3DTILES_batch_table_hierarchy`. A feature also has the properties of its ancestors.
pub struct Hierarchy {
    pub classes: Vec<Vec<(String, Column)>>,
    /// For each instance: its class, and its row in that class.
    pub rows: Vec<(usize, usize)>,
    pub parents: Vec<Vec<usize>>,
}

impl Column {
    pub fn of_texts(texts: impl Iterator<Item = String>) -> Self {
        let mut joined = String::new();
        let mut ends = Vec::new();
        for text in texts {
            joined += &text;
            ends.push(joined.len());
        }
        Self::Texts { joined, ends }
    }

    pub fn of_json(values: &[Value]) -> Self {
        Self::of_texts(values.iter().map(|value| match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        }))
    }

    fn text(&self, row: usize) -> Option<String> {
        match self {
            Self::Texts { joined, ends } => {
                let end = *ends.get(row)?;
                let start = row.checked_sub(1).map_or(0, |before| ends[before]);
                (start < end).then(|| joined[start..end].into())
            }
            Self::Numbers {
                bytes,
                number_type,
                components,
            } => {
                let row = bytes
                    .chunks_exact(number_type.size() * components)
                    .nth(row)?;
                let numbers = row.chunks_exact(number_type.size());
                Some(
                    numbers
                        .map(|number| number_type.text(number))
                        .collect::<Vec<_>>()
                        .join(", "),
                )
            }
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Texts { joined, ends } => joined.len() + size_of_val(ends.as_slice()),
            Self::Numbers { bytes, .. } => bytes.len(),
        }
    }
}

fn row_of(columns: &[(String, Column)], row: usize) -> impl Iterator<Item = (String, String)> {
    columns
        .iter()
        .filter_map(move |(name, column)| Some((name.clone(), column.text(row)?)))
}

impl Hierarchy {
    fn properties(&self, feature_id: usize) -> Vec<(String, String)> {
        let mut properties = Vec::new();
        let mut seen = BTreeSet::new();
        let mut waiting = vec![feature_id];
        while let Some(instance) = waiting.pop() {
            if seen.insert(instance)
                && let Some(&(class, row)) = self.rows.get(instance)
            {
                properties.extend(row_of(&self.classes[class], row));
                waiting.extend(self.parents.get(instance).into_iter().flatten());
            }
        }
        properties
    }
}

impl PropertyTable {
    /// The names and values of one feature's properties.
    pub fn properties(&self, feature_id: u32) -> Vec<(String, String)> {
        let row = feature_id as usize;
        let inherited = self
            .hierarchy
            .iter()
            .flat_map(|hierarchy| hierarchy.properties(row));
        row_of(&self.columns, row).chain(inherited).collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all_columns().map(|(name, _)| name.as_str())
    }

    pub fn bytes(&self) -> usize {
        self.all_columns().map(|(_, column)| column.bytes()).sum()
    }

    fn all_columns(&self) -> impl Iterator<Item = &(String, Column)> {
        let classes = self
            .hierarchy
            .iter()
            .flat_map(|hierarchy| &hierarchy.classes);
        self.columns.iter().chain(classes.flatten())
    }
}
