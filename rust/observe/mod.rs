//! What can be known of a photo before its blur: its borders, its noise and its tone curve, and its pixels in the forms
//! that the later stages read.

mod borders;
mod coded;
mod curve;
mod exposure;
mod frame;
pub mod noise;
pub mod pyramid;
mod observation;
mod stored;

pub use coded::{Camera, Coded, TRAINED_RANGE};
pub use curve::Curve;
pub use exposure::{CLIPPED, Exposure, LEAST_RANGE, Light, NoiseModel};
pub use frame::{Borders, Frame};
pub use observation::{LARGE, Observation};
pub use stored::{Band, StoredPhoto};
