//! What the photo went through after the blur: a tone curve, noise, and borders that were added to it.

pub mod borders;
mod curve;
pub mod fringes;
pub mod grain;

pub use curve::Curve;
