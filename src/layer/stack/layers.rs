//! The layers that the user named, opened and in order, over the built-in Earth.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use futures_util::future::join_all;

use super::{colour_layer::ColourLayer, composite::Stacked, height_layer::HeightLayer};
use crate::{
    format::{credit::Credit, footprint::NamedPlace, vector::Rgba},
    geodesy::{Region, Splitting},
    io::{Client, ErrorKind, LoadError},
    layer::{
        Datum, Derived, LayerId, LayerSpec, Role, StackedColours, StackedHeights,
        model_tile::SharedTile,
        moving::MovingObjects,
        open::opener::{self, EARTH, MARBLE},
        presets,
        source::{Origin, SampleRequest, Source, SourceMetadata, Sources},
        sources::{
            buildings::{TOWN, built_in_town},
            features::Overlay,
        },
    },
};

/// The id of the built-in Earth at the bottom of every stack.
const BASE: LayerId = LayerId(0);

/// One layer as the user sees it.
#[derive(Clone)]
pub struct StackEntry {
    pub id: LayerId,
    pub spec: LayerSpec,
    pub sources: Result<Sources, LoadError>,
}

/// An ordered list of opened layers. It is immutable: a change makes a new stack, which shares the unchanged layers.
pub struct Stack {
    /// Lowest first.
    pub entries: Vec<StackEntry>,
    /// The terrain layers that can be seen, topmost first.
    heights: Vec<(LayerId, HeightLayer)>,
    colours: Vec<(LayerId, ColourLayer)>,
    models: Vec<(LayerId, Arc<dyn Source>)>,
    /// Tells this stack from every other, as a key in caches.
    pub serial: u64,
    client: Arc<Client>,
    allows_preloading: bool,
}

#[derive(Clone)]
pub struct ShownOverlay {
    pub overlay: Arc<Overlay>,
    pub opacity: f32,
    pub is_built_in: bool,
}

impl ShownOverlay {
    pub fn faded(&self, [red, green, blue, opacity]: Rgba) -> Rgba {
        [
            red,
            green,
            blue,
            (f32::from(opacity) * self.opacity).round() as u8,
        ]
    }
}

fn next_serial() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(BASE.0);
    LAST.fetch_add(1, Relaxed) + 1
}

impl LayerId {
    fn new() -> Self {
        Self(next_serial())
    }
}

impl StackEntry {
    async fn open(client: &Arc<Client>, spec: LayerSpec) -> Self {
        let blame = |error: LoadError| {
            let role = spec.read_options.role.map_or("layer", Role::name);
            LoadError {
                message: format!("cannot open the {role}: {error}"),
                ..error
            }
        };
        let sources = opener::open(client, &spec).await.map_err(blame);
        Self {
            id: LayerId::new(),
            spec,
            sources,
        }
    }

    pub fn failed(spec: LayerSpec, error: LoadError) -> Self {
        Self {
            id: LayerId::new(),
            spec,
            sources: Err(error),
        }
    }

    pub fn open_sources(&self) -> impl DoubleEndedIterator<Item = &Arc<dyn Source>> {
        self.sources.iter().flatten()
    }

    /// The metadata of the layer's topmost source; `None` if it failed to open.
    pub fn metadata(&self) -> Option<&SourceMetadata> {
        self.open_sources()
            .next_back()
            .map(|source| source.metadata())
    }

    pub fn role(&self) -> Option<Role> {
        self.metadata()
            .map(|metadata| metadata.role)
            .or(self.spec.read_options.role)
    }

    /// The layer's warnings that do not depend on the view.
    pub fn notes(&self) -> Vec<String> {
        let of_source = |source: &Arc<dyn Source>| {
            let status = source.status();
            source
                .metadata()
                .notes
                .clone()
                .into_iter()
                .chain(status.notes)
                .chain(status.refusal)
        };
        self.open_sources().flat_map(of_source).collect()
    }
}

impl Stack {
    /// Opens the layers. One that fails keeps its position, with its error.
    pub async fn open(client: Arc<Client>, specs: Vec<LayerSpec>) -> Self {
        let entries = join_all(
            specs
                .into_iter()
                .map(|spec| StackEntry::open(&client, spec)),
        )
        .await;
        Self::of(client, entries)
    }

    /// The built-in Earth alone.
    pub fn embedded(client: Arc<Client>) -> Self {
        Self::of(client, Vec::new())
    }

    pub fn of(client: Arc<Client>, entries: Vec<StackEntry>) -> Self {
        let mut stack = Self {
            entries: Vec::new(),
            heights: Vec::new(),
            colours: Vec::new(),
            models: Vec::new(),
            serial: next_serial(),
            client,
            allows_preloading: true,
        };
        stack.put_on_top(BASE, &EARTH, Datum::Auto, 1.0);
        stack.put_on_top(BASE, &MARBLE, Datum::Auto, 1.0);
        let mut shown: Vec<_> = entries
            .iter()
            .filter(|entry| !entry.spec.is_hidden)
            .collect();
        // Overlays lie over all imagery.
        shown.sort_by_key(|entry| entry.role() == Some(Role::Overlay));
        for entry in shown {
            for source in entry.open_sources() {
                stack.put_on_top(entry.id, source, entry.spec.datum, entry.spec.opacity);
            }
        }
        stack.entries = entries;
        stack.allows_preloading = stack.do_terms_allow_preloading();
        stack
    }

    fn put_on_top(&mut self, id: LayerId, source: &Arc<dyn Source>, datum: Datum, opacity: f32) {
        // An overlay's images lie under its polygons.
        let (under, over) = match source.metadata().role {
            Role::Overlay => (source.insets(), &[][..]),
            _ => (&[][..], source.insets()),
        };
        for inset in under {
            self.put_on_top(id, inset, datum, opacity);
        }
        match source.metadata().role {
            Role::Terrain => {
                self.heights.retain(|_| !source.covers_all_beneath());
                self.heights
                    .insert(0, (id, HeightLayer::new(source.clone(), datum)));
            }
            Role::Model => self.models.push((id, source.clone())),
            Role::Imagery if source.metadata().derived.is_some() => {}
            Role::Imagery | Role::Overlay => {
                self.colours
                    .retain(|_| !source.covers_all_beneath() || opacity < 1.0);
                let source = source.clone();
                self.colours
                    .insert(0, (id, ColourLayer { source, opacity }));
            }
        }
        for inset in over {
            self.put_on_top(id, inset, datum, opacity);
        }
    }

    /// The same layers, with the built-in town under them if none of them is a model.
    pub fn with_default_model(&self) -> Self {
        let mut entries = self.entries.clone();
        if entries
            .iter()
            .all(|entry| entry.role() != Some(Role::Model))
        {
            let town = StackEntry {
                id: LayerId::new(),
                spec: LayerSpec::plain(TOWN, Some(Role::Model)),
                sources: Ok(vec![built_in_town()]),
            };
            entries.insert(0, town);
        }
        Self::of(self.client.clone(), entries)
    }

    /// A stack of only the built-in layers, which need no loading.
    pub fn built_in_part(&self) -> Self {
        let is_built_in = |entry: &&StackEntry| {
            entry
                .metadata()
                .is_some_and(|metadata| metadata.origin == Origin::BuiltIn)
        };
        Self::of(
            self.client.clone(),
            self.entries.iter().filter(is_built_in).cloned().collect(),
        )
    }

    pub fn client(&self) -> &Arc<Client> {
        &self.client
    }

    pub fn entry(&self, id: LayerId) -> Option<&StackEntry> {
        self.entries.iter().find(|entry| entry.id == id)
    }

    fn height_sources(&self) -> impl Iterator<Item = &Arc<dyn Source>> {
        self.heights.iter().map(|(_, layer)| &layer.source)
    }

    fn sources(&self) -> impl Iterator<Item = &Arc<dyn Source>> {
        self.height_sources()
            .chain(self.colours.iter().map(|(_, layer)| &layer.source))
    }

    /// As [`Self::sources`], and the models.
    fn shown_metadata(&self) -> impl Iterator<Item = &SourceMetadata> {
        let models = self.models.iter().map(|(_, source)| source);
        self.sources().chain(models).map(|source| source.metadata())
    }

    /// The root tile of each model that is shown.
    pub fn model_roots(&self) -> Vec<(LayerId, SharedTile)> {
        let root = |(id, source): &(LayerId, Arc<dyn Source>)| Some((*id, source.model_root()?));
        self.models.iter().filter_map(root).collect()
    }

    /// The root tiles of the models that are shown at heights of their own, which may not match the terrain's.
    pub fn fixed_model_roots(&self) -> Vec<(LayerId, SharedTile)> {
        let follows_ground = |id: LayerId| {
            self.models
                .iter()
                .any(|(own, source)| *own == id && source.metadata().follows_ground)
        };
        let mut roots = self.model_roots();
        roots.retain(|(id, _)| !follows_ground(*id));
        roots
    }

    /// The satellites and vehicles of each layer that is shown and has some, lowest first.
    pub fn moving(&self) -> Vec<Arc<MovingObjects>> {
        let shown = self.entries.iter().filter(|entry| !entry.spec.is_hidden);
        shown
            .flat_map(StackEntry::open_sources)
            .filter_map(|source| source.moving().cloned())
            .collect()
    }

    /// The named places of each model that has some.
    pub fn places(&self) -> Vec<Arc<[NamedPlace]>> {
        self.models
            .iter()
            .filter_map(|(_, source)| source.places())
            .collect()
    }

    /// A layer's name for messages.
    pub fn title_of(&self, id: LayerId) -> String {
        self.entry(id)
            .map(|entry| entry.spec.title())
            .unwrap_or_default()
    }

    /// Whether a layer is one of those that can show: open, not hidden, and not under one that covers everything.
    pub fn can_show(&self, id: LayerId) -> bool {
        self.heights.iter().any(|(own, _)| *own == id)
            || self.colours.iter().any(|(own, _)| *own == id)
            || self.models.iter().any(|(own, _)| *own == id)
    }

    /// The visible overlays, lowest first.
    pub fn overlays(&self) -> Vec<ShownOverlay> {
        let shown = |(_, layer): &(LayerId, ColourLayer)| {
            Some(ShownOverlay {
                overlay: layer.source.overlay()?.clone(),
                opacity: layer.opacity,
                is_built_in: layer.source.metadata().origin == Origin::BuiltIn,
            })
        };
        self.colours.iter().rev().filter_map(shown).collect()
    }

    /// A derived layer's opacity; 0 if it is not shown.
    pub fn opacity_of(&self, kind: Derived) -> f32 {
        let is_of_kind = |entry: &&StackEntry| {
            entry
                .metadata()
                .is_some_and(|metadata| metadata.derived == Some(kind))
        };
        let mut shown = self.entries.iter().filter(|entry| !entry.spec.is_hidden);
        shown
            .rfind(is_of_kind)
            .map_or(0.0, |entry| entry.spec.opacity)
    }

    pub fn has_same_ground(&self, other: &Self) -> bool {
        let mut pairs = self.heights.iter().zip(&other.heights);
        self.heights.len() == other.heights.len()
            && pairs.all(|(own, other)| own.1.is_same(&other.1))
    }

    pub fn has_same_colours(&self, other: &Self) -> bool {
        let mut pairs = self.colours.iter().zip(&other.colours);
        self.colours.len() == other.colours.len()
            && pairs.all(|(own, other)| own.1.is_same(&other.1))
    }

    /// Tiles are joined near the poles, unless a layer has ready-made meshes for them there.
    pub fn splitting(&self) -> Splitting {
        /// The latitude at which tiles start to be joined.
        const LATITUDE: f64 = 60.0;
        let needs_regular = |metadata: &SourceMetadata| {
            metadata.has_globe_meshes
                && metadata.coverage.north.max(-metadata.coverage.south) > LATITUDE
        };
        if self
            .height_sources()
            .any(|source| needs_regular(source.metadata()))
        {
            Splitting::Regular
        } else {
            Splitting::Squared
        }
    }

    pub fn has_origin(&self, origin: Origin) -> bool {
        self.sources()
            .any(|source| source.metadata().origin == origin)
    }

    /// Whether any terrain in a region has to be downloaded.
    pub fn has_remote_heights_in(&self, region: &Region) -> bool {
        let mut all_metadata = self.height_sources().map(|source| source.metadata());
        all_metadata
            .any(|metadata| metadata.origin == Origin::Remote && metadata.coverage.overlaps(region))
    }

    /// Whether all heights can be read without a download.
    pub fn has_local_heights(&self) -> bool {
        self.height_sources()
            .all(|source| source.metadata().origin != Origin::Remote)
    }

    /// The finest resolution in a region, among the layers that know theirs. The estimate of the `measured` layer is
    /// ignored.
    pub fn known_finest(&self, region: &Region, measured: Option<LayerId>) -> f64 {
        let mut finest = 0.0_f64;
        for (id, layer) in &self.heights {
            let metadata = layer.source.metadata();
            let is_overruled = metadata.is_finest_guessed && measured == Some(*id);
            if metadata.coverage.overlaps(region) && !is_overruled {
                finest = finest.max(metadata.finest.unwrap_or(0.0));
            }
            if metadata.coverage.encloses(region) && metadata.origin != Origin::BuiltIn {
                break;
            }
        }
        finest
    }

    /// The first file of a terrain layer that could not be opened.
    pub fn unreadable_terrain(&self) -> Option<&LoadError> {
        self.height_sources()
            .find_map(|source| source.metadata().unreadable_file.as_ref())
    }

    pub fn allows_preloading(&self) -> bool {
        self.allows_preloading
    }

    fn do_terms_allow_preloading(&self) -> bool {
        let forbids = |entry: &StackEntry| {
            presets::hosting(&entry.spec.address).is_some_and(|service| !service.allows_preloading)
        };
        let mut shown = self.entries.iter().filter(|entry| self.can_show(entry.id));
        !shown.any(forbids)
            && self
                .sources()
                .all(|source| source.metadata().allows_preloading)
    }

    /// Terrain tiles asked of the sources; `None` if no terrain comes in tiles.
    pub fn requested(&self) -> Option<usize> {
        self.height_sources()
            .filter_map(|source| source.status().requested)
            .reduce(|all, count| all + count)
    }

    /// Fails if a server has answered 403, and never with a tile.
    pub fn require_access(&self) -> Result<(), LoadError> {
        match self.sources().find_map(|source| source.status().refusal) {
            Some(refusal) => Err(LoadError::new(ErrorKind::AccessDenied, refusal)),
            None => Ok(()),
        }
    }

    /// One line of credits for each data set that may be on screen: the user's layers, then the built-in ones. An
    /// inset is credited only if its region `is_near`.
    pub fn credits(&self, is_near: impl Fn(&Region) -> bool) -> Vec<Vec<Credit>> {
        let mut all_metadata: Vec<_> = self.shown_metadata().collect();
        let is_inset = |metadata: &SourceMetadata| {
            metadata.origin == Origin::BuiltIn && metadata.coverage != Region::WORLD
        };
        all_metadata.retain(|metadata| !is_inset(metadata) || is_near(&metadata.coverage));
        all_metadata.sort_by_key(|metadata| metadata.origin == Origin::BuiltIn);
        let mut lines = Vec::new();
        for metadata in all_metadata {
            if !metadata.credits.is_empty() && !lines.contains(&metadata.credits) {
                lines.push(metadata.credits.clone());
            }
        }
        lines
    }

    /// The smallest regional layer, which is the one to fly to.
    pub fn highlighted(&self) -> Option<&SourceMetadata> {
        let regional = self
            .shown_metadata()
            .filter(|metadata| metadata.origin != Origin::BuiltIn)
            .filter_map(|metadata| Some((metadata, metadata.highlight?)));
        regional
            .min_by(|a, b| a.1.height().total_cmp(&b.1.height()))
            .map(|(metadata, _)| metadata)
    }

    /// Loads terrain from the top layer down, stopping at the first that covers the whole region.
    pub async fn heights(&self, request: SampleRequest) -> StackedHeights {
        Stacked::load(&self.heights, request).await
    }

    /// The finest heights that the layers have at one place.
    pub async fn heights_at(&self, lon: f64, lat: f64) -> StackedHeights {
        let request = SampleRequest::new(Region::speck(lon, lat), f64::INFINITY);
        self.heights(request).await
    }

    /// Loads imagery from the top layer down, stopping at the first that is opaque over the whole region.
    pub async fn colours(&self, request: SampleRequest) -> StackedColours {
        Stacked::load(&self.colours, request).await
    }
}
