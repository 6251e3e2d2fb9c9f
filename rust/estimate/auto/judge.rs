//! Whether the winning kernel should be used at all. A race always has a winner, even on a sharp photo.

use rayon::prelude::*;

use super::trial::sparsity;
use crate::blur::Blur;
use crate::blur::kernel::identity;
use crate::estimate::Verdict;
use crate::estimate::cleanup::is_torn;
use crate::estimate::pyramid::Pyramid;
use crate::image::{Interpolation, Plane, Rect, Shape};
use crate::runtime::{Progress, Result};
use crate::spectral::{Evidence, Periodogram};

/// The side of the part that is judged, or five kernels if that is more.
const SIDE: usize = 576;
/// The same for the quick restorations, which cost more.
const TRIAL_SIDE: usize = 400;
/// From this `Periodogram::sharpness` on, a part of a photo may be sharp.
pub const SHARP: f32 = 0.2;
/// With this much error, a part has strong detail that the kernel would have removed.
const CONTRADICTION: f32 = 0.12;
/// Gains in the spectrum that are clear, and that are beyond doubt.
const CLEAR_GAIN: f32 = 0.04;
const SURE_GAIN: f32 = 0.1;
/// A kernel must gain this many times what it could by chance. That matters on small or noisy photos.
const CHANCE: f32 = 2.0;
/// The usual range of the restored photo's sparsity, relative to the photo's own. Above it, nothing was sharpened.
/// Below it, a few edges ring very strongly.
const SHARPENING: std::ops::Range<f32> = 0.52..0.95;
/// A leak above both of these, the second as a share of the gain, says that part of the blur was missed.
const DOUBTFUL_LEAK: (f32, f32) = (0.012, 0.2);
/// Most JPEGs leak that much, so an accepted kernel is doubted only below this sharpness, where a long shake may hide.
const VERY_SOFT: f32 = 0.07;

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

/// A sharp subject may stand anywhere before a defocused background.
fn has_sharp_subject(pyramid: &Pyramid, kernel: &Plane, side: usize) -> bool {
    let shape = pyramid.shape();
    let count = |length: usize, kernel: usize| (length / (4 * kernel).max(160)).clamp(1, 4);
    let cells: Vec<Rect> = Rect::of(shape).cells((count(shape.0, kernel.rows), count(shape.1, kernel.cols))).collect();
    cells.par_iter().any(|cell| {
        let part = cell.grown((cell.rows / 4, cell.cols / 4), shape).middle((side, side));
        let spectrum = Periodogram::new(&pyramid.part(1.0, part, Interpolation::Area).channels[0], pyramid.noise);
        is_contradicted(&spectrum, kernel)
    })
}

pub struct Ruling {
    pub verdict: Verdict,
    /// Whether the photo seems blurred, but not quite by this kernel.
    pub doubtful: bool,
}

pub fn rule_on(pyramid: &Pyramid, kernel: &Plane, progress: Progress) -> Result<Ruling> {
    let side = SIDE.max(5 * kernel.rows.max(kernel.cols));
    let spectrum = Periodogram::new(&pyramid.best_part(1.0, side).channels[0], pyramid.noise);
    let (evidence, sharpness) = (spectrum.evidence(kernel), spectrum.sharpness());
    let shows = evidence.gain > CHANCE * evidence.freedom
        && is_borne_out(evidence, sharpness)
        && (evidence.gain > SURE_GAIN || !is_torn(kernel));
    let verdict = if evidence.gain < CLEAR_GAIN && has_sharp_subject(pyramid, kernel, side) {
        Verdict::AlreadySharp
    } else if shows && sharpens(pyramid, kernel, evidence, progress)? {
        Verdict::Restored
    } else if sharpness > SHARP || (sharpness > 0.0 && evidence.error > 0.5 * CONTRADICTION) {
        Verdict::AlreadySharp
    } else {
        Verdict::NoReliableBlur
    };
    let leaks = evidence.leak > DOUBTFUL_LEAK.0.max(DOUBTFUL_LEAK.1 * evidence.gain);
    let blurred = match verdict {
        Verdict::Restored => sharpness < VERY_SOFT,
        Verdict::NoReliableBlur => sharpness > 0.0,
        Verdict::AlreadySharp => false,
    };
    Ok(Ruling { verdict, doubtful: leaks && blurred })
}

fn sharpens(pyramid: &Pyramid, kernel: &Plane, evidence: Evidence, progress: Progress) -> Result<bool> {
    let sample = pyramid.best_part(1.0, TRIAL_SIDE.max(4 * kernel.rows.max(kernel.cols)));
    let margin: Shape = (kernel.rows / 2, kernel.cols / 2);
    let trial = |kernel: Plane| sparsity(&sample, &Blur::single(kernel), pyramid.noise, margin, progress);
    let (with, without) = rayon::join(|| trial(kernel.clone()), || trial(identity((1, 1))));
    let sharpening = with? / without?;
    Ok(sharpening < SHARPENING.end && (sharpening > SHARPENING.start || evidence.gain > CLEAR_GAIN))
}
