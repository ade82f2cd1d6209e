//! The kinds of imagery that the renderer derives from the terrain.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Derived {
    Heights,
    Slopes,
    Contours,
}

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
}
