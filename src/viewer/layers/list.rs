//! The list of layers. Each opens in its own task, so a slow one does not delay the others.

use std::sync::Arc;

use crate::{
    io::{Client, LoadError, blocking},
    layer::{LayerSpec, Role, Stack, StackEntry, stack::stack_file},
    viewer::app::{pacing::RedrawWaker, task::Task},
};

/// Names a layer of a [`Globe`](crate::viewer::Globe).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layer(u64);

/// The state of a layer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LayerState {
    /// Its metadata is being read.
    Opening,
    /// It is part of the globe.
    Open,
    /// It could not be opened, for this reason. The other layers are not affected.
    /// [`Globe::layer_error`](crate::viewer::Globe::layer_error) gives the kind of error.
    Failed(String),
}

pub struct Row {
    pub layer: Layer,
    /// `None` until it has first been opened, or has failed to be.
    pub entry: Option<StackEntry>,
    pub title: String,
    /// The task that opens the layer. A saved stack gives several entries.
    opening: Option<Task<Vec<StackEntry>>>,
}

pub struct LayerList {
    /// Lowest first.
    rows: Vec<Row>,
    client: Arc<Client>,
    waker: RedrawWaker,
    layers_named: u64,
    /// Whether the rows differ from the last stack that was made of them.
    is_changed: bool,
}

impl Row {
    /// Why the layer could not be opened. `None` while it is being opened again.
    pub fn error(&self) -> Option<&LoadError> {
        let entry = self.entry.as_ref().filter(|_| self.opening.is_none())?;
        entry.sources.as_ref().err()
    }

    pub fn state(&self) -> LayerState {
        match self
            .entry
            .as_ref()
            .filter(|_| self.opening.is_none())
            .map(|entry| &entry.sources)
        {
            None => LayerState::Opening,
            Some(Ok(_)) => LayerState::Open,
            Some(Err(error)) => LayerState::Failed(error.advice()),
        }
    }
}

async fn open_named(client: Arc<Client>, source: String, role: Option<Role>) -> Vec<StackEntry> {
    let as_typed = LayerSpec::plain(&source, role);
    let specs: Result<_, LoadError> = blocking(move || stack_file::layers_named(&source, role))
        .await
        .flatten();
    match specs {
        Ok(specs) => Stack::open(client, specs).await.entries,
        Err(error) => vec![StackEntry::failed(as_typed, error)],
    }
}

impl LayerList {
    pub fn new(stack: &Stack, waker: RedrawWaker) -> Self {
        let mut list = Self {
            rows: Vec::new(),
            client: stack.client().clone(),
            waker,
            layers_named: 0,
            is_changed: false,
        };
        list.rows = stack
            .entries
            .iter()
            .map(|entry| list.opened_row(entry.clone()))
            .collect();
        list
    }

    fn new_layer(&mut self) -> Layer {
        self.layers_named += 1;
        Layer(self.layers_named)
    }

    fn opened_row(&mut self, entry: StackEntry) -> Row {
        Row {
            layer: self.new_layer(),
            title: entry.spec.title(),
            entry: Some(entry),
            opening: None,
        }
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub fn row(&self, layer: Layer) -> Option<&Row> {
        self.rows.iter().find(|row| row.layer == layer)
    }

    fn index(&self, layer: Layer) -> Option<usize> {
        self.rows.iter().position(|row| row.layer == layer)
    }

    pub fn is_opening(&self) -> bool {
        self.rows.iter().any(|row| row.opening.is_some())
    }

    pub fn is_changing(&self) -> bool {
        self.is_changed || self.is_opening()
    }

    pub fn add(&mut self, source: String, role: Option<Role>) -> Layer {
        let layer = self.new_layer();
        let title = LayerSpec::plain(&source, role).title();
        let opening = Task::start(&self.waker, open_named(self.client.clone(), source, role));
        self.rows.push(Row {
            layer,
            entry: None,
            title,
            opening: Some(opening),
        });
        layer
    }

    pub fn remove(&mut self, layer: Layer) {
        self.rows.retain(|row| row.layer != layer);
        self.note_change();
    }

    /// Moves a layer up the stack by so many places, or down if they are negative.
    pub fn raise(&mut self, layer: Layer, places: isize) {
        if let Some(index) = self.index(layer) {
            let row = self.rows.remove(index);
            self.rows.insert(
                index.saturating_add_signed(places).min(self.rows.len()),
                row,
            );
            self.note_change();
        }
    }

    /// Changes a layer's options. It is opened again only if it failed, or must be read in another way.
    pub fn set_spec(&mut self, layer: Layer, spec: LayerSpec) {
        let Some(row) = self.rows.iter_mut().find(|row| row.layer == layer) else {
            return;
        };
        match &mut row.entry {
            Some(entry)
                if entry.sources.is_ok() && entry.spec.read_options == spec.read_options =>
            {
                entry.spec = spec
            }
            _ => {
                let client = self.client.clone();
                let opening = async move { Stack::open(client, vec![spec]).await.entries };
                row.opening = Some(Task::start(&self.waker, opening));
            }
        }
        self.note_change();
    }

    fn note_change(&mut self) {
        self.is_changed = true;
        self.waker.wake();
    }

    /// Takes in the layers that have finished opening, and returns them.
    pub fn take_opened(&mut self) -> Vec<(Layer, Vec<StackEntry>)> {
        let finished = |row: &mut Row| {
            let outcome = Task::take_result(&mut row.opening)?;
            let failed = |error| {
                vec![StackEntry::failed(
                    LayerSpec::plain(&row.title, None),
                    error,
                )]
            };
            Some((row.layer, outcome.unwrap_or_else(failed)))
        };
        let opened: Vec<_> = self.rows.iter_mut().filter_map(finished).collect();
        for (layer, entries) in &opened {
            let mut rows: Vec<_> = entries
                .iter()
                .map(|entry| self.opened_row(entry.clone()))
                .collect();
            if let Some(first) = rows.first_mut() {
                first.layer = *layer;
            }
            if let Some(index) = self.index(*layer) {
                self.rows.splice(index..=index, rows);
            }
            self.is_changed = true;
        }
        opened
    }

    /// A stack of the rows, if they have changed since the last.
    pub fn take_stack(&mut self) -> Option<Stack> {
        let entries = self.rows.iter().filter_map(|row| row.entry.clone());
        std::mem::take(&mut self.is_changed)
            .then(|| Stack::of(self.client.clone(), entries.collect()))
    }
}
