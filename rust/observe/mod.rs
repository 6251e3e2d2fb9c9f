//! What the photo went through after the blur: a tone curve, noise, and borders that were added to it.

pub mod borders;
mod curve;
pub mod noise;
mod observation;

pub use curve::Curve;
pub use observation::Observation;
