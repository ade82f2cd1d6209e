//! The tiles of every model layer that have been reached so far, and what has loaded of them.

use std::{collections::HashMap, fmt, sync::Arc};

use foldhash::fast::FixedState;
use glam::DVec3;

use super::{
    bounds::{ContentBounds, GroundProbe, extreme_vertices},
    content::Content,
    graphics::ModelGraphics,
};
use crate::{
    io::LoadError,
    layer::{
        LayerId,
        model_tile::{LoadedTile, SharedTile},
    },
};

/// About the memory of a node and its tile.
const NODE_BYTES: usize = 800;

/// Names a node of a [`ModelTree`]. A child's key is greater than its parent's, and none is used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ModelKey(u64);

pub enum TileState {
    Unloaded,
    /// It holds `None` if the tile has nothing to draw.
    Loaded(Option<Arc<Content>>),
    Failed(LoadError),
}

pub struct Node {
    pub layer: LayerId,
    pub tile: SharedTile,
    pub parent: Option<ModelKey>,
    pub state: TileState,
    /// `None` until the tile is first refined.
    pub(super) children: Option<Vec<ModelKey>>,
    pub(super) external_roots: Vec<ModelKey>,
    /// The memory of what it has loaded.
    pub(super) bytes: usize,
}

/// A loaded tile, after a worker has done everything that is too slow for a frame.
#[derive(Default)]
pub struct PreparedTile {
    content: Option<Content>,
    pub graphics: Option<ModelGraphics>,
    external_roots: Vec<SharedTile>,
    tree_bytes: usize,
    /// The metres by which the content leaves its own tile's volume.
    overshoot: f64,
    /// The vertices to test against the ancestors' volumes.
    extremes: Vec<DVec3>,
}

struct Root {
    layer: LayerId,
    key: ModelKey,
    /// The most metres by which any content of the layer has left a volume that should hold it. All the layer's
    /// volumes are grown by this for culling, since a tileset that errs once will err again.
    margin: f64,
}

#[derive(Default)]
pub struct ModelTree {
    nodes: HashMap<ModelKey, Node, FixedState>,
    roots: Vec<Root>,
    last_key: u64,
    content_bytes: usize,
    loaded: usize,
}

impl fmt::Display for ModelKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} of a model", self.0)
    }
}

impl PreparedTile {
    /// If `is_drawn` is false, the tile is only counted.
    pub fn new(tile: &SharedTile, loaded: LoadedTile, is_drawn: bool) -> Self {
        let LoadedTile {
            model,
            external_roots,
            tree_bytes,
        } = loaded;
        let mut prepared = Self {
            external_roots,
            tree_bytes,
            ..Self::default()
        };
        if let Some(bounds) = ContentBounds::of(&model) {
            let volume = &tile.header().volume.bounds;
            prepared.overshoot = model
                .positions()
                .map(|position| volume.distance(position))
                .fold(0.0, f64::max);
            prepared.extremes = extreme_vertices(&model, bounds.whole.axes);
            prepared.graphics = is_drawn.then(|| ModelGraphics::new(&model, bounds.origin()));
            prepared.content = Some(Content::new(model, bounds, is_drawn));
        }
        prepared
    }
}

impl Node {
    pub fn content(&self) -> Option<&Arc<Content>> {
        match &self.state {
            TileState::Loaded(content) => content.as_ref(),
            TileState::Unloaded | TileState::Failed(_) => None,
        }
    }

    /// The memory that the node keeps in use.
    pub(super) fn all_bytes(&self) -> usize {
        self.bytes + NODE_BYTES * (1 + self.children.as_ref().map_or(0, Vec::len))
    }

    fn initial_state(tile: &SharedTile) -> TileState {
        if tile.header().content_names.is_empty() {
            TileState::Loaded(None)
        } else {
            TileState::Unloaded
        }
    }
}

impl ModelTree {
    pub fn node(&self, key: ModelKey) -> Option<&Node> {
        self.nodes.get(&key)
    }

    pub fn is_empty(&self) -> bool {
        self.roots.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.content_bytes + self.nodes.len() * NODE_BYTES
    }

    /// How many tiles have loaded something.
    pub fn loaded(&self) -> usize {
        self.loaded
    }

    /// Each layer's root, and the margin for its volumes.
    pub(super) fn roots(&self) -> Vec<(ModelKey, f64)> {
        self.roots
            .iter()
            .map(|root| (root.key, root.margin))
            .collect()
    }

    /// Changes the layers. Those that stay keep their tiles. Returns the keys that lost what they had loaded.
    pub fn set_layers(&mut self, layers: Vec<(LayerId, SharedTile)>) -> Vec<ModelKey> {
        let mut removed = Vec::new();
        let is_gone = |root: &mut Root| layers.iter().all(|(layer, _)| *layer != root.layer);
        for root in self.roots.extract_if(.., is_gone).collect::<Vec<_>>() {
            removed.extend(self.unload(root.key));
            self.nodes.remove(&root.key);
        }
        for (layer, tile) in layers {
            if self.roots.iter().all(|root| root.layer != layer) {
                let key = self.add(layer, tile, None);
                self.roots.push(Root {
                    layer,
                    key,
                    margin: 0.0,
                });
            }
        }
        removed
    }

    fn add(&mut self, layer: LayerId, tile: SharedTile, parent: Option<ModelKey>) -> ModelKey {
        self.last_key += 1;
        let key = ModelKey(self.last_key);
        let state = Node::initial_state(&tile);
        self.nodes.insert(
            key,
            Node {
                layer,
                tile,
                parent,
                state,
                children: None,
                external_roots: Vec::new(),
                bytes: 0,
            },
        );
        key
    }

    /// Adds a tile's children to the tree, if they are not there yet. Returns how many it has.
    pub(super) fn expand(&mut self, key: ModelKey) -> usize {
        let Some(node) = self.nodes.get(&key) else {
            return 0;
        };
        if let Some(children) = &node.children {
            return children.len();
        }
        let layer = node.layer;
        let children: Vec<_> = node
            .tile
            .children()
            .into_iter()
            .map(|tile| self.add(layer, tile, Some(key)))
            .collect();
        let count = children.len();
        self.nodes
            .entry(key)
            .and_modify(|node| node.children = Some(children));
        count
    }

    /// A tile, its parent, and so on up to its root.
    pub fn lineage(&self, key: ModelKey) -> impl Iterator<Item = &Node> {
        std::iter::successors(self.node(key), |node| self.node(node.parent?))
    }

    fn awaiting(&self, key: ModelKey) -> Option<&Node> {
        self.node(key)
            .filter(|node| !matches!(node.state, TileState::Loaded(_)))
    }

    /// Returns false if the tile has been evicted meanwhile, or has loaded already.
    pub fn insert(&mut self, key: ModelKey, prepared: PreparedTile) -> bool {
        let Some(layer) = self.awaiting(key).map(|node| node.layer) else {
            return false;
        };
        let volumes = self
            .lineage(key)
            .map(|node| &node.tile.header().volume.bounds);
        let distances = volumes.flat_map(|volume| {
            prepared
                .extremes
                .iter()
                .map(|point| volume.distance(*point))
        });
        let overshoot = distances.fold(prepared.overshoot, f64::max);
        for root in self.roots.iter_mut().filter(|root| root.layer == layer) {
            root.margin = root.margin.max(overshoot);
        }

        let roots = prepared.external_roots.into_iter();
        let external_roots = roots.map(|tile| self.add(layer, tile, Some(key))).collect();
        // Every loaded tile has at least one byte, which marks it as counted.
        let bytes =
            1 + prepared.tree_bytes + prepared.content.as_ref().map_or(0, |content| content.bytes);
        self.content_bytes += bytes;
        self.loaded += 1;
        self.nodes.entry(key).and_modify(|node| {
            node.state = TileState::Loaded(prepared.content.map(Arc::new));
            node.external_roots = external_roots;
            node.bytes = bytes;
        });
        true
    }

    pub fn fail(&mut self, key: ModelKey, error: LoadError) {
        if self.awaiting(key).is_some() {
            self.nodes
                .entry(key)
                .and_modify(|node| node.state = TileState::Failed(error));
        }
    }

    /// Drops a tile's content and all its descendants. Returns its key and theirs.
    pub fn unload(&mut self, key: ModelKey) -> Vec<ModelKey> {
        let mut unloaded = vec![key];
        let mut next = 0;
        while let Some(&own) = unloaded.get(next) {
            next += 1;
            let Some(node) = self.nodes.get_mut(&own) else {
                continue;
            };
            unloaded.extend(node.children.take().into_iter().flatten());
            unloaded.append(&mut node.external_roots);
            node.state = Node::initial_state(&node.tile);
            self.loaded -= usize::from(node.bytes > 0);
            self.content_bytes -= std::mem::take(&mut node.bytes);
            if own != key {
                self.nodes.remove(&own);
            }
        }
        unloaded
    }

    /// Parts of a layer to compare with the ground: of its finest loaded tiles, or else its root's volume.
    pub fn ground_probes(&self, layer: LayerId) -> Vec<GroundProbe> {
        const MAX_PROBES: usize = 32;
        let has_loaded_child = |node: &Node| {
            let mut children = node
                .children
                .iter()
                .flatten()
                .filter_map(|child| self.node(*child));
            children.any(|child| child.content().is_some())
        };
        let mut own: Vec<_> = self
            .nodes
            .iter()
            .filter(|(_, node)| node.layer == layer)
            .collect();
        own.sort_by(|(_, a), (_, b)| {
            a.tile
                .header()
                .content_names
                .cmp(&b.tile.header().content_names)
        });
        let finest = own
            .iter()
            .filter(|(_, node)| !has_loaded_child(node))
            .filter_map(|(_, node)| node.content());
        let mut boxes: Vec<_> = finest
            .flat_map(|content| &content.bounds.clusters)
            .collect();
        if boxes.is_empty() {
            let roots = own.iter().filter(|(_, node)| node.parent.is_none());
            boxes.extend(roots.map(|(_, node)| &node.tile.header().volume.bounds));
        }
        let step = boxes.len().div_ceil(MAX_PROBES).max(1);
        boxes
            .into_iter()
            .step_by(step)
            .map(GroundProbe::of)
            .collect()
    }
}
