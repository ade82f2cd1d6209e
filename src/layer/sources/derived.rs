//! Imagery layers that the renderer derives from the terrain. They hold no data, and are drawn over all other
//! imagery.

use futures_util::future::BoxFuture;

use crate::layer::{
    Role,
    source::{LoadedWindow, Origin, SampleRequest, Source, SourceMetadata},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Derived {
    Heights,
    Slopes,
    Contours,
}

pub struct DerivedLayer(SourceMetadata);

impl Derived {
    pub const ALL: [Self; 3] = [Self::Heights, Self::Slopes, Self::Contours];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Heights => "heights",
            Self::Slopes => "slopes",
            Self::Contours => "contours",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    pub fn layer(self) -> DerivedLayer {
        DerivedLayer(SourceMetadata {
            derived: Some(self),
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
