//! What the photo went through after the blur: a tone curve, noise, and borders that were added to it.

pub mod bend;
pub mod borders;
mod curve;
pub mod grain;

pub use curve::Curve;
