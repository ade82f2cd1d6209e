//! Reads a glTF accessor's numbers.

use gltf::json::{
    Accessor,
    accessor::{ComponentType, sparse::Sparse},
    validation::Checked,
};

use super::{
    document::Document,
    numbers::{NumberType, whole},
};
use crate::format::{Decoded, FormatError, invalid};

/// An accessor's elements, end to end.
pub struct Elements<T> {
    pub values: Vec<T>,
    pub components: usize,
}

/// How an accessor stores one element.
#[derive(Clone, Copy)]
pub struct Layout {
    pub number_type: NumberType,
    pub components: usize,
    pub is_normalised: bool,
}

fn number_type_of(component_type: ComponentType) -> NumberType {
    match component_type {
        ComponentType::I8 => NumberType::I8,
        ComponentType::U8 => NumberType::U8,
        ComponentType::I16 => NumberType::I16,
        ComponentType::U16 => NumberType::U16,
        ComponentType::U32 => NumberType::U32,
        ComponentType::F32 => NumberType::F32,
    }
}

impl Layout {
    pub fn of(accessor: &Accessor) -> Decoded<Self> {
        let (Checked::Valid(component_type), Checked::Valid(shape)) =
            (accessor.component_type, accessor.type_)
        else {
            return invalid("it has an accessor of an unknown type");
        };
        Ok(Self {
            number_type: number_type_of(component_type.0),
            components: shape.multiplicity(),
            is_normalised: accessor.normalized,
        })
    }

    fn size(self) -> usize {
        self.number_type.size() * self.components
    }

    fn read<T>(self, element: &[u8], out: &mut [T], convert: fn(f64) -> T) {
        for (out, value) in out.iter_mut().zip(self.number_type.read_all(element)) {
            *out = convert(if self.is_normalised {
                self.number_type.normalise(value)
            } else {
                value
            });
        }
    }
}

impl Elements<f32> {
    /// The elements as arrays. It is an error if they have another number of components.
    pub fn arrays<const N: usize>(&self, what: &str) -> Decoded<impl Iterator<Item = [f32; N]>> {
        if self.components != N {
            return invalid(format!(
                "its {what} have {} components, not {N}",
                self.components
            ));
        }
        Ok(self.values.as_chunks().0.iter().copied())
    }
}

pub fn floats(document: &Document, index: usize) -> Decoded<Elements<f32>> {
    read(document, index, |value| value as f32)
}

pub fn integers(document: &Document, index: usize) -> Decoded<Vec<u32>> {
    Ok(read(document, index, |value| value as u32)?.values)
}

fn read<T: Copy + Default>(
    document: &Document,
    index: usize,
    convert: fn(f64) -> T,
) -> Decoded<Elements<T>> {
    let accessor: Accessor = document.typed("accessors", index)?;
    let layout = Layout::of(&accessor)?;
    let count = accessor.count.0 as usize;
    let (stored, stride) = stored_elements(document, &accessor, layout)?;
    document
        .context
        .reserve(count, layout.components * size_of::<T>())?;
    let mut values = vec![T::default(); count * layout.components];
    for (element, out) in stored
        .chunks(stride)
        .zip(values.chunks_exact_mut(layout.components))
    {
        layout.read(element, out, convert);
    }
    if let Some(sparse) = &accessor.sparse {
        for (row, element) in sparse_elements(document, sparse, layout)? {
            match values.chunks_exact_mut(layout.components).nth(row) {
                Some(out) => layout.read(element, out, convert),
                None => return invalid("it has a sparse index beyond its accessor's end"),
            }
        }
    }
    Ok(Elements {
        values,
        components: layout.components,
    })
}

/// The bytes from the first element to the last, and the stride. An accessor with no buffer view has none.
fn stored_elements<'d>(
    document: &'d Document,
    accessor: &Accessor,
    layout: Layout,
) -> Decoded<(&'d [u8], usize)> {
    let Some((view, last)) = accessor.buffer_view.zip(accessor.count.0.checked_sub(1)) else {
        return Ok((&[], layout.size()));
    };
    let stride = whole(&document.item("bufferViews", view.value())?["byteStride"]);
    let stride = stride.unwrap_or(0).max(layout.size());
    let length = (last as usize)
        .saturating_mul(stride)
        .saturating_add(layout.size());
    let offset = accessor.byte_offset.unwrap_or_default().0 as usize;
    let bytes = document
        .view(view.value())?
        .get(offset..offset.saturating_add(length));
    Ok((bytes.ok_or(FormatError::Truncated("accessor"))?, stride))
}

/// The rows that a sparse accessor replaces, each with its new element.
fn sparse_elements<'d>(
    document: &'d Document,
    sparse: &Sparse,
    layout: Layout,
) -> Decoded<impl Iterator<Item = (usize, &'d [u8])> + use<'d>> {
    const WHAT: &str = "sparse accessor";
    let Checked::Valid(index_type) = sparse.indices.component_type else {
        return invalid("it has sparse indices of an unknown type");
    };
    let index_type = number_type_of(index_type.0);
    let count = sparse.count.0 as usize;
    let indices = document.view(sparse.indices.buffer_view.value())?;
    let indices = index_type.slice(indices, sparse.indices.byte_offset.0 as usize, count, WHAT)?;
    let values = document.view(sparse.values.buffer_view.value())?;
    let offset = sparse.values.byte_offset.0 as usize;
    let values = layout
        .number_type
        .slice(values, offset, count * layout.components, WHAT)?;
    let rows = index_type.read_all(indices).map(|row| row as usize);
    Ok(rows.zip(values.chunks_exact(layout.size())))
}
