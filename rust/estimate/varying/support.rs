//! Whether one part of a photo bears a kernel out, by its spectrum alone.

use crate::image::Plane;
use crate::spectral::{Evidence, Periodogram};

/// From this `Periodogram::sharpness` on, a part of a photo may be sharp.
pub const SHARP: f32 = 0.2;
/// With this much error, a part has strong detail that the kernel would have removed.
const CONTRADICTION: f32 = 0.12;

/// Whether the kernel's fringes are plainly in the spectrum. Deep ones need less support than shallow ones, and a
/// photo that looks sharp needs more.
pub fn is_borne_out(Evidence { support, gain, leak, error, .. }: Evidence, sharpness: f32) -> bool {
    let deep = leak < 0.018 && gain > 0.005 && support > 16.0;
    let shallow = leak < 0.06 && gain > 0.012 && support > 40.0;
    (deep || shallow) && error < CONTRADICTION && sharpness > 0.0 && gain > 0.12 * (sharpness - SHARP)
}

/// Whether a part of a photo looks sharp, and has strong detail that the kernel would have removed.
pub fn is_contradicted(spectrum: &Periodogram, kernel: &Plane) -> bool {
    spectrum.sharpness() > 1.25 * SHARP && spectrum.evidence(kernel).error > CONTRADICTION
}
