//! Opens the layer stack that the flags name.

use std::{path::Path, sync::Arc};

use super::{
    CommandError,
    arguments::{DiskCache, TerrainArguments},
    report,
};
use crate::{
    analysis::GroundFit,
    io::{
        Client,
        cache::{self, Cache},
        runtime,
    },
    layer::{
        Datum, LayerId, LayerSpec, Role, Stack,
        model_tile::SharedTile,
        presets,
        source::{Origin, SourceMetadata},
        stack::stack_file,
    },
    models::GroundProbe,
};

/// Whether a person will see the tiles. Some services' terms forbid fetching them otherwise.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    Person,
    Nobody,
}

fn may_be_terrain(spec: &LayerSpec) -> bool {
    spec.read_options
        .role
        .is_none_or(|role| role == Role::Terrain)
}

impl DiskCache {
    pub fn client(&self) -> Arc<Client> {
        let folder = self
            .cache_dir
            .clone()
            .or_else(cache::default_folder)
            .filter(|_| !self.no_cache);
        Arc::new(Client::new(folder.map(|folder| {
            Cache::new(&folder, u64::from(self.cache_size) << 20)
        })))
    }
}

impl TerrainArguments {
    /// The layers that `--terrain` and the other flags name, with any others that are in a saved stack.
    pub fn own_specs(&self) -> Result<Vec<LayerSpec>, CommandError> {
        let terrain = self
            .terrain
            .iter()
            .map(|source| (source.clone(), Some(Role::Terrain)));
        let models = self
            .model
            .iter()
            .map(|source| (source.clone(), Some(Role::Model)));
        let mut specs = self.specs(&terrain.chain(models).collect::<Vec<_>>())?;
        // Buildings block a measurement only if they are named.
        specs.retain(|spec| {
            !(self.online && self.model.is_empty() && spec.address == presets::ONLINE_BUILDINGS)
        });
        Ok(specs)
    }

    /// The layers that `given` names, with what the flags add, lowest first.
    pub fn specs(&self, given: &[(String, Option<Role>)]) -> Result<Vec<LayerSpec>, CommandError> {
        let mut specs = Vec::new();
        for (preset, role) in
            presets::ONLINE
                .into_iter()
                .zip([Role::Terrain, Role::Imagery, Role::Model])
        {
            if self.online && given.iter().all(|(_, given)| *given != Some(role)) {
                specs.push(LayerSpec::plain(preset, Some(role)));
            }
        }
        for (source, role) in given {
            specs.extend(stack_file::layers_named(source, *role)?);
        }
        // With no other terrain, `--datum` applies to the embedded Earth.
        if self.datum != Datum::Auto && specs.iter().all(|spec| !may_be_terrain(spec)) {
            specs.insert(0, LayerSpec::plain("embedded", Some(Role::Terrain)));
        }
        for spec in &mut specs {
            spec.read_options.system = spec.read_options.system.take().or_else(|| self.crs.clone());
            if may_be_terrain(spec) {
                spec.datum = if spec.datum == Datum::Auto {
                    self.datum
                } else {
                    spec.datum
                };
                spec.read_options.encoding = spec.read_options.encoding.or(self.encoding);
            }
        }
        Ok(specs)
    }
}

/// Opens the layers. A layer that fails stays in the stack with its error. It is an error if none of the user's
/// layers opens.
pub fn open(
    mut specs: Vec<LayerSpec>,
    client: Arc<Client>,
    audience: Audience,
) -> Result<Arc<Stack>, CommandError> {
    let is_forbidden = |spec: &mut LayerSpec| {
        audience == Audience::Nobody
            && presets::hosting(&spec.address).is_some_and(|service| !service.allows_preloading)
    };
    for spec in specs.extract_if(.., is_forbidden) {
        report::note(format!(
            "{} is left out, as its terms forbid fetching tiles that nobody looks at",
            spec.title()
        ));
    }
    let stack = report::while_opening(|| runtime().block_on(Stack::open(client, specs)));
    let is_the_users = |metadata: &SourceMetadata| metadata.origin != Origin::BuiltIn;
    if !stack
        .entries
        .iter()
        .any(|entry| entry.metadata().is_some_and(is_the_users))
    {
        all_opened(&stack)?;
    }
    Ok(Arc::new(stack))
}

pub fn all_opened(stack: &Stack) -> Result<(), CommandError> {
    let errors = stack
        .entries
        .iter()
        .filter_map(|entry| entry.sources.as_ref().err());
    let errors: Vec<_> = errors.cloned().collect();
    if errors.is_empty() {
        Ok(())
    } else {
        Err(CommandError::Layers(errors))
    }
}

/// Waits for the disk cache to finish trimming, which a short run would otherwise cut off.
pub fn close(stack: &Stack) {
    if let Some(cache) = stack.client().cache() {
        cache.finish();
    }
}

/// Opens the terrain and the models for a measurement. Every one must open.
pub fn open_terrain(
    terrain: &TerrainArguments,
    cache: &DiskCache,
) -> Result<Arc<Stack>, CommandError> {
    let mut specs = terrain.own_specs()?;
    specs.retain(|spec| may_be_terrain(spec) || spec.read_options.role == Some(Role::Model));
    let stack = open(specs, cache.client(), Audience::Nobody)?;
    all_opened(&stack)?;
    Ok(stack)
}

/// Whether a file is one that the terrain or the models are read from, going by the flags alone.
pub fn is_input(terrain: &TerrainArguments, file: &Path) -> Result<bool, CommandError> {
    Ok(terrain.own_specs()?.iter().any(|spec| spec.reads(file)))
}

/// Closes the layers after a measurement, and prints their warnings.
pub fn close_terrain(stack: &Stack) -> Result<(), CommandError> {
    warn_of_buried_models(stack, |_, root| {
        vec![GroundProbe::of(&root.header().volume.bounds)]
    });
    close(stack);
    stack.require_access()?;
    for entry in &stack.entries {
        for note in entry.notes() {
            report::warn(format!("{}: {note}", entry.spec.title()));
        }
    }
    Ok(())
}

/// Warns of each model that lies under the ground. `probes_of` gives the parts of a layer to test.
pub fn warn_of_buried_models(
    stack: &Stack,
    probes_of: impl Fn(LayerId, &SharedTile) -> Vec<GroundProbe>,
) {
    for (layer, root) in stack.fixed_model_roots() {
        let fit = runtime().block_on(GroundFit::of(stack, &probes_of(layer, &root)));
        let offset = stack
            .entry(layer)
            .map_or(0.0, |entry| entry.spec.read_options.offset);
        if let Some(warning) = fit.ok().flatten().and_then(|fit| fit.warning(offset)) {
            report::warn(format!("{}: {warning}", stack.title_of(layer)));
        }
    }
}
