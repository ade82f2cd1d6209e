//! Things that have a place on the globe: named places, and their labels.

pub mod gazetteer;
pub mod labels;
