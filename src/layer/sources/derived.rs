//! Imagery layers that the renderer derives from the terrain. They hold no data, and are drawn over all other
//! imagery.

use futures_util::future::BoxFuture;

use crate::layer::{
    Derived, Role,
    source::{LoadedWindow, Origin, SampleRequest, Source, SourceMetadata},
};

pub struct DerivedLayer(SourceMetadata);

impl DerivedLayer {
    pub fn new(kind: Derived) -> Self {
        Self(SourceMetadata {
            derived: Some(kind),
            ..SourceMetadata::new(Role::Imagery, Origin::BuiltIn)
        })
    }
}

impl Source for DerivedLayer {
    fn metadata(&self) -> &SourceMetadata {
        &self.0
    }

    fn load(&self, _: SampleRequest) -> BoxFuture<'_, LoadedWindow> {
        Box::pin(async { LoadedWindow::default() })
    }
}
