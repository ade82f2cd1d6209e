//! A tree of 3D content as a layer's source.

use std::{path::PathBuf, sync::Arc};

use futures_util::future::BoxFuture;

use super::{audit, files::ModelFiles};
use crate::{
    io::{LoadError, lock},
    layer::{
        model_tile::SharedTile,
        report::{Audit, Report},
        source::{LoadedWindow, SampleRequest, Source, SourceMetadata},
    },
};

pub struct ModelSource {
    metadata: SourceMetadata,
    /// `None` for the layer `none`.
    root: Option<SharedTile>,
    files: Option<Arc<ModelFiles>>,
}

impl ModelSource {
    pub fn new(metadata: SourceMetadata, root: Option<SharedTile>) -> Self {
        Self {
            metadata,
            root,
            files: None,
        }
    }

    pub(super) fn reading(self, files: Arc<ModelFiles>) -> Self {
        Self {
            files: Some(files),
            ..self
        }
    }
}

impl Source for ModelSource {
    fn metadata(&self) -> &SourceMetadata {
        &self.metadata
    }

    fn load(&self, _: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async { LoadedWindow::default() })
    }

    fn model_root(&self) -> Option<SharedTile> {
        self.root.clone()
    }

    fn linked_files(&self) -> Vec<PathBuf> {
        let linked = |files: &Arc<ModelFiles>| lock(&files.linked_files).clone();
        self.files.iter().flat_map(linked).collect()
    }

    fn audit<'a>(&'a self, options: &'a Audit) -> BoxFuture<'a, Result<Report, LoadError>> {
        Box::pin(async move { Ok(audit::walk(self.root.clone(), options).await) })
    }
}
