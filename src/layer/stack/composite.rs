//! The data of all a stack's layers under one region, ready to be sampled.

use std::sync::Arc;

use super::{
    colour_layer::{ColourLayer, Colours, CompositeColour},
    height_layer::{HeightLayer, Heights},
};
use crate::{
    format::mesh::Surface,
    geodesy::{HeightRange, Region},
    io::LoadError,
    layer::{
        Filter, GroundSample, Relief, SampleGrid,
        source::{Certainty, Origin, SampleRequest, SourceMetadata},
        sources::embedded::Plausibility,
        texture_cells,
    },
};

/// Heights are compared with the built-in Earth only in regions up to this many degrees tall.
const LARGEST_JUDGED: f64 = 3.0;

/// Names a layer of a stack for as long as it stays open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LayerId(pub(crate) u64);

/// A layer's outcome in one tile. Ordered from least to most informative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LayerOutcome {
    NoData,
    Covered,
    TooFar,
    Failed,
    /// Shown, though its heights are far from the built-in Earth's.
    Implausible,
    Shown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contribution {
    pub layer: LayerId,
    pub outcome: LayerOutcome,
}

/// A layer of heights or of colours, as the stack loads it.
pub trait Stackable {
    type Part;

    fn metadata(&self) -> &SourceMetadata;

    /// Loads the layer under a region; `None` if the region is outside its coverage.
    fn load(&self, request: SampleRequest) -> impl Future<Output = Option<Self::Part>> + Send;

    fn extent(part: &Self::Part) -> LoadedExtent;
}

/// The coverage and resolution of a loaded layer.
pub struct LoadedExtent {
    /// Whether nothing beneath can show.
    pub is_whole: bool,
    pub has_failed: bool,
    /// The resolution that was loaded, then the finest that may exist, in samples per degree.
    pub per_degree: f64,
    pub finest: f64,
}

impl Stackable for HeightLayer {
    type Part = Heights;

    fn metadata(&self) -> &SourceMetadata {
        self.source.metadata()
    }

    async fn load(&self, request: SampleRequest) -> Option<Heights> {
        Self::load(self, request).await
    }

    fn extent(part: &Heights) -> LoadedExtent {
        LoadedExtent {
            is_whole: part.is_whole(),
            has_failed: part.error.is_some(),
            per_degree: part.per_degree(),
            finest: part.finest,
        }
    }
}

impl Stackable for ColourLayer {
    type Part = Colours;

    fn metadata(&self) -> &SourceMetadata {
        self.source.metadata()
    }

    async fn load(&self, request: SampleRequest) -> Option<Colours> {
        Self::load(self, request).await
    }

    fn extent(part: &Colours) -> LoadedExtent {
        LoadedExtent {
            is_whole: part.is_whole(),
            has_failed: part.error.is_some(),
            per_degree: part.per_degree(),
            finest: part.finest,
        }
    }
}

/// One layer's loaded data.
struct LoadedLayer<T> {
    id: LayerId,
    loaded: T,
    /// The outcome to report if none of the layer shows.
    fallback_outcome: LayerOutcome,
    is_judged: bool,
}

pub struct Stacked<T> {
    /// Topmost first, down to the first layer that covers the whole region.
    loaded_layers: Vec<LoadedLayer<T>>,
    covered: Vec<LayerId>,
}

pub type StackedHeights = Stacked<Heights>;
pub type StackedColours = Stacked<Colours>;

fn fallback_outcome(
    extent: &LoadedExtent,
    metadata: &SourceMetadata,
    request: &SampleRequest,
) -> LayerOutcome {
    let is_unread = extent.per_degree == 0.0 && extent.finest > request.per_degree;
    let is_sure_of_data = metadata.finest.is_some() || request.per_degree <= metadata.coarsest;
    if extent.has_failed {
        LayerOutcome::Failed
    } else if is_unread && is_sure_of_data {
        LayerOutcome::TooFar
    } else {
        LayerOutcome::NoData
    }
}

impl<T> Stacked<T> {
    /// `layers` are topmost first.
    pub(crate) async fn load<L: Stackable<Part = T>>(
        layers: &[(LayerId, L)],
        request: SampleRequest,
    ) -> Self {
        let mut loaded_layers = Vec::new();
        let mut covered = Vec::new();
        let mut is_whole = false;
        for (id, layer) in layers {
            let metadata = layer.metadata();
            if is_whole {
                let is_listed = covered.last() == Some(id);
                covered.extend(
                    (!is_listed && metadata.coverage.overlaps(&request.region)).then_some(*id),
                );
            } else if let Some(loaded) = layer.load(request).await {
                let extent = L::extent(&loaded);
                is_whole = extent.is_whole;
                loaded_layers.push(LoadedLayer {
                    id: *id,
                    loaded,
                    fallback_outcome: fallback_outcome(&extent, metadata, &request),
                    is_judged: metadata.origin != Origin::BuiltIn
                        && !metadata.has_globe_meshes
                        && request.region.height() <= LARGEST_JUDGED,
                });
            }
        }
        Self {
            loaded_layers,
            covered,
        }
    }

    fn layers(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.loaded_layers
            .iter()
            .map(|loaded_layer| &loaded_layer.loaded)
    }
}

fn all_covered(layers: &[LayerId]) -> impl Iterator<Item = Contribution> {
    layers.iter().map(|&layer| Contribution {
        layer,
        outcome: LayerOutcome::Covered,
    })
}

impl StackedHeights {
    /// The top layer, if nothing else shows.
    fn only(&self) -> Option<&Heights> {
        self.layers().next().filter(|top| top.is_whole())
    }

    pub fn error(&self) -> Option<&LoadError> {
        self.layers().find_map(|layer| layer.error.as_ref())
    }

    /// The samples per degree of the finest data that was loaded.
    pub fn per_degree(&self) -> f64 {
        self.layers().map(Heights::per_degree).fold(0.0, f64::max)
    }

    /// The samples per degree of the finest data that there may be.
    pub fn finest(&self) -> f64 {
        self.layers().map(|layer| layer.finest).fold(0.0, f64::max)
    }

    pub fn certainty(&self) -> Certainty {
        self.layers()
            .map(Heights::certainty)
            .max()
            .unwrap_or(Certainty::Known)
    }

    pub fn spots(&self, sample_grid: &SampleGrid, filter: Filter) -> Vec<GroundSample> {
        let mut spots = vec![GroundSample::default(); sample_grid.count()];
        for layer in self.layers().rev() {
            layer.lay_over(&mut spots, sample_grid, filter);
        }
        spots
    }

    /// The layer that gives the ground at each position, with the resolution at which it was read.
    pub fn origins(&self, sample_grid: &SampleGrid) -> Vec<Option<(LayerId, f64)>> {
        let mut origins = vec![None; sample_grid.count()];
        for loaded_layer in self.loaded_layers.iter().rev() {
            for (origin, is_covered) in origins
                .iter_mut()
                .zip(loaded_layer.loaded.coverage(sample_grid))
            {
                if is_covered {
                    *origin = Some((loaded_layer.id, loaded_layer.loaded.per_degree()));
                }
            }
        }
        origins
    }

    /// The range of heights that finer sampling could find in a region, as far as the layers know. `sampled` is the
    /// range found at points `spacing` degrees apart.
    pub fn range(&self, region: &Region, sampled: HeightRange, spacing: f64) -> HeightRange {
        let mut span = HeightRange::EMPTY;
        for layer in self.layers() {
            let range = layer.range(region);
            if !range.is_whole {
                span = span.union(range.span);
            } else if span.is_empty()
                && !range.span.is_empty()
                && let Some(max_overshoot) = layer.max_overshoot(region, spacing)
            {
                return HeightRange::new(
                    range.span.low.max(sampled.low - max_overshoot),
                    range.span.high.min(sampled.high + max_overshoot),
                );
            } else {
                return span.union(range.span);
            }
        }
        span
    }

    pub fn mesh(&self, region: &Region) -> Option<Arc<Surface>> {
        self.only()?.mesh(region)
    }

    /// The columns and rows of a texture that keeps every layer's detail, up to a maximum.
    pub fn texture_size(&self, region: &Region, max: usize) -> [usize; 2] {
        let sizes = self
            .layers()
            .filter_map(|layer| layer.texture_size(region, max));
        sizes
            .max_by_key(|[_, rows]| *rows)
            .unwrap_or_else(|| texture_cells(region, 0.0, max))
    }

    pub fn relief(&self, region: &Region) -> Option<Arc<Relief>> {
        self.only()?.relief(region)
    }

    pub fn contributions(&self, region: &Region) -> Vec<Contribution> {
        const PLACES: [usize; 2] = [9, 9];
        let sample_grid = SampleGrid::new(region, PLACES, 0);
        let contribution = |loaded_layer: &LoadedLayer<Heights>| {
            let judged = loaded_layer.is_judged.then(|| {
                HeightRange::of(
                    loaded_layer
                        .loaded
                        .altitudes(&sample_grid)
                        .into_iter()
                        .flatten(),
                )
            });
            let outcome = match judged.filter(|span| !span.is_empty()) {
                _ if loaded_layer.loaded.per_degree() == 0.0 && !loaded_layer.loaded.is_whole() => {
                    loaded_layer.fallback_outcome
                }
                Some(span) if Plausibility::of(span, region) != Plausibility::Near => {
                    LayerOutcome::Implausible
                }
                _ => LayerOutcome::Shown,
            };
            Contribution {
                layer: loaded_layer.id,
                outcome,
            }
        };
        self.loaded_layers
            .iter()
            .map(contribution)
            .chain(all_covered(&self.covered))
            .collect()
    }
}

impl StackedColours {
    pub fn error(&self) -> Option<&LoadError> {
        self.layers().find_map(|layer| layer.error.as_ref())
    }

    /// The samples per degree of the finest data that there may be.
    pub fn finest(&self) -> f64 {
        self.layers().map(|layer| layer.finest).fold(0.0, f64::max)
    }

    /// `None` if there are no colours here.
    pub fn texture_size(&self, region: &Region, max: usize) -> Option<[usize; 2]> {
        self.layers()
            .filter_map(|layer| layer.texture_size(region, max))
            .max_by_key(|[_, rows]| *rows)
    }

    /// The colour at each position, and each layer's contribution.
    pub fn paint(&self, sample_grid: &SampleGrid) -> (Vec<CompositeColour>, Vec<Contribution>) {
        let mut texels = vec![CompositeColour::default(); sample_grid.count()];
        let mut contributions: Vec<_> = all_covered(&self.covered).collect();
        for loaded_layer in &self.loaded_layers {
            let outcome = if texels.iter().all(CompositeColour::is_opaque) {
                LayerOutcome::Covered
            } else if loaded_layer.loaded.lay_under(&mut texels, sample_grid) {
                LayerOutcome::Shown
            } else {
                loaded_layer.fallback_outcome
            };
            contributions.push(Contribution {
                layer: loaded_layer.id,
                outcome,
            });
        }
        (texels, contributions)
    }
}
