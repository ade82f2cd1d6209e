//! Computes a viewshed: loads the ground round each observer in turn, sweeps it, and counts who sees each cell.

use std::{f64::consts::TAU, sync::Arc};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::{
    Progress, Provenance, Viewshed, ViewshedOptions,
    disc::Disc,
    ground::{Probe, Station, metres_per_degree, spot_at},
    height_field::HeightField,
    observers::Observer,
    obstacles::{Footprint, Obstacles},
    sweep::{Judged, Sweep, SweepOptions, WEDGES},
    viewshed::{cells_for, discs_of},
};
use crate::{
    io::{LoadError, compute, compute_threads},
    layer::{Role, Stack},
};

/// Data with more samples than this to a cell is read through its overviews.
const MAX_SAMPLES_PER_CELL: f64 = 4.0;
/// Heights may take this share of the memory that the cells leave.
const FIELD_SHARE: f64 = 0.75;
const MIN_FIELD_BYTES: usize = 1 << 20;
/// In the progress bar, loading counts as this many steps and each wedge as one.
const LOADING_STEPS: usize = WEDGES;
const STEPS_PER_OBSERVER: usize = LOADING_STEPS + WEDGES;

/// An observer in place.
struct Site {
    disc: Disc,
    above_ground: f64,
    probe: Probe,
    /// The finest resolution in its disc, in samples per degree.
    finest: f64,
}

/// A viewshed that observers are being added to.
struct Tally {
    viewshed: Viewshed,
    probes: Vec<(Probe, f64)>,
    /// The cells that a model hides from an observer.
    behind_models: Vec<u32>,
}

/// The finest resolution in a disc, in samples per degree. A tileset of unknown depth is measured at the observer.
fn finest_in(stack: &Stack, disc: &Disc, probe: Probe) -> f64 {
    let finest = stack
        .known_finest(&disc.extent(0.0..TAU), probe.layer)
        .max(probe.per_degree)
        .max(1.0);
    // Snap a nearly whole resolution to the whole number, so that sample positions match the data's across the world.
    if (finest / finest.round() - 1.0).abs() < 1e-6 {
        finest.round()
    } else {
        finest
    }
}

fn model_names(stack: &Stack) -> Vec<String> {
    let models = stack
        .entries
        .iter()
        .filter(|entry| entry.role() == Some(Role::Model) && !entry.spec.is_hidden);
    models.map(|entry| entry.spec.title()).collect()
}

impl Site {
    /// `level` is its disc at sea level.
    async fn new(stack: &Stack, level: Disc, above_ground: f64) -> Result<Self, LoadError> {
        let ground = spot_at(stack, level.observer.lon, level.observer.lat).await?;
        let disc = Disc::new(
            level
                .observer
                .at_height(f64::from(ground.surface) + above_ground),
            level.radius,
        );
        Ok(Self {
            disc,
            above_ground,
            probe: ground.probe,
            finest: finest_in(stack, &disc, ground.probe),
        })
    }

    /// Coarse data is interpolated with splines, so it is read at least once per cell. Powers of two keep the samples
    /// aligned.
    fn per_degree_for(&self, cell_size: f64) -> f64 {
        let samples_per_cell = cell_size * self.finest / metres_per_degree();
        let wanted = samples_per_cell.clamp(0.5, MAX_SAMPLES_PER_CELL);
        self.finest * (wanted / samples_per_cell).log2().floor().exp2()
    }
}

impl Tally {
    /// Returns the square metres that it adds to what its observer sees.
    fn add_cell(&mut self, judged: &Judged) -> f64 {
        let Viewshed { counts, cells, .. } = &mut self.viewshed;
        let count = &mut counts[judged.cell as usize];
        *count = if *count == Viewshed::OUTSIDE {
            0
        } else {
            *count
        } + u8::from(judged.is_visible);
        self.behind_models
            .extend(judged.is_hidden_by_model.then_some(judged.cell));
        if judged.is_visible {
            cells.cell_area(judged.cell as usize / cells.columns)
        } else {
            0.0
        }
    }

    /// Keeps the resolutions of the observer whose ground was reduced the most, or else of the one with the finest.
    fn add_resolution(&mut self, site: &Site, field: &HeightField) {
        let data = metres_per_degree() / site.finest;
        let ground = metres_per_degree() / field.per_degree.min(site.finest);
        let viewshed = &mut self.viewshed;
        let before = (
            viewshed.ground_resolution / viewshed.data_resolution,
            -viewshed.ground_resolution,
        );
        if viewshed.observers.is_empty() || (ground / data, -ground) > before {
            viewshed.data_resolution = data;
            viewshed.ground_resolution = ground;
        }
        let probes = if field.probes.is_empty() {
            &[site.probe][..]
        } else {
            &field.probes
        };
        self.probes.extend(
            probes
                .iter()
                .map(|probe| (*probe, 1.0 / probes.len() as f64)),
        );
    }

    /// Returns the square metres that the observer sees. `progress` is told the steps that are done.
    async fn add_observer(
        &mut self,
        stack: &Stack,
        site: &Site,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<f64, LoadError> {
        let Viewshed {
            cells,
            options,
            resolution,
            ..
        } = self.viewshed;
        let bytes = (options.memory.saturating_sub(cells.count()) as f64 * FIELD_SHARE) as usize;
        let loading = |done, total| progress(done * LOADING_STEPS / total);
        let field = HeightField::load(
            stack,
            &site.disc,
            site.per_degree_for(resolution),
            bytes.max(MIN_FIELD_BYTES),
            &loading,
        )
        .await?;
        self.add_resolution(site, &field);
        let obstacles = Obstacles::load(
            stack,
            Footprint::around(site.disc.observer, options.radius),
            options.memory,
        )
        .await?;
        let sweep_options = SweepOptions {
            cell_size: resolution,
            refraction: options.refraction,
            target_height: options.target_height,
            sector: options.sector()?,
        };
        let sweep = Arc::new(Sweep::new(
            site.disc,
            field,
            obstacles,
            cells,
            sweep_options,
        ));
        let judge = |wedge| {
            let sweep = sweep.clone();
            compute(move || sweep.judge(wedge))
        };
        let mut wedges = stream::iter(0..WEDGES)
            .map(judge)
            .buffer_unordered(2 * compute_threads());

        // Nothing hides the observer's own cell, but the sector may pass over it.
        let own_cell = self
            .viewshed
            .index_at(site.disc.observer.lon, site.disc.observer.lat);
        let own_slope = (options.target_height - site.above_ground) / (resolution / 2.0);
        let mut area = own_cell.map_or(0.0, |cell| {
            self.add_cell(&Judged {
                cell: cell as u32,
                is_visible: sweep_options.sector.holds_slope(own_slope as f32),
                is_hidden_by_model: false,
            })
        });
        let mut done = LOADING_STEPS;
        while let Some(judged) = wedges.try_next().await? {
            for cell in judged
                .iter()
                .filter(|judged| Some(judged.cell as usize) != own_cell)
            {
                area += self.add_cell(cell);
            }
            done += 1;
            progress(done);
        }
        Ok(area)
    }

    fn finish(mut self, stack: &Stack) -> Viewshed {
        self.behind_models.sort_unstable();
        self.behind_models.dedup();
        let unseen = self
            .behind_models
            .iter()
            .filter(|cell| self.viewshed.counts[**cell as usize] == 0);
        Viewshed {
            share_hidden_by_models: self.viewshed.share_of(unseen.count()),
            provenance: Provenance::new(stack, &self.probes, self.viewshed.options.radius),
            ..self.viewshed
        }
    }
}

/// How many of some observers see each cell.
pub async fn coverage(
    stack: &Stack,
    observers: &[Observer],
    options: ViewshedOptions,
    progress: Progress<'_>,
) -> Result<Viewshed, LoadError> {
    let stations: Vec<_> = observers.iter().map(|observer| observer.station).collect();
    options.validate(&stations)?;
    let discs = discs_of(&stations, options.radius);
    let mut sites = Vec::new();
    for (disc, station) in discs.iter().zip(&stations) {
        sites.push(Site::new(stack, *disc, station.above_ground).await?);
    }
    let finest = sites.iter().map(|site| site.finest).fold(1.0, f64::max);
    let resolution = options.resolution_over(metres_per_degree() / finest, &discs);
    let cells = cells_for(&discs, resolution);
    let mut tally = Tally {
        viewshed: Viewshed {
            cells,
            counts: vec![Viewshed::OUTSIDE; cells.count()],
            options,
            resolution,
            ground_resolution: 0.0,
            data_resolution: 0.0,
            share_hidden_by_models: 0.0,
            models: model_names(stack),
            observers: Vec::new(),
            is_coverage: true,
            provenance: Provenance::default(),
        },
        probes: Vec::new(),
        behind_models: Vec::new(),
    };
    for (number, (site, observer)) in sites.iter().zip(observers).enumerate() {
        let own_progress = |done| {
            progress(
                number * STEPS_PER_OBSERVER + done,
                observers.len() * STEPS_PER_OBSERVER,
            )
        };
        let area = tally.add_observer(stack, site, &own_progress).await?;
        tally.viewshed.observers.push((observer.clone(), area));
    }
    Ok(tally.finish(stack))
}

pub async fn viewshed(
    stack: &Stack,
    from: Station,
    options: ViewshedOptions,
    progress: Progress<'_>,
) -> Result<Viewshed, LoadError> {
    Ok(Viewshed {
        is_coverage: false,
        ..coverage(stack, &[Observer::numbered(from, 1)], options, progress).await?
    })
}
