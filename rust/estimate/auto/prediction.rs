//! The sharp edges that a kernel finds in a photo.

use crate::estimate::canvas::Canvas;
use crate::image::Plane;
use crate::image::filter::{Curvature, gaussian, shock};
use crate::runtime::{Progress, Quality, Result};
use crate::spectral::Continuation;

/// The l0 weight at full size, and the factor by which it is higher one level up. More keeps only the main edges.
const LEAST_WEIGHT: f32 = 4e-4;
const WEIGHT_PER_LEVEL: f32 = 1.925;
/// The weight is at least this many times the noise's variance, or noise would pass for edges.
const WEIGHT_PER_VARIANCE: f32 = 4.0;
/// Below this weight a prediction has fine detail, which a shock filter would spoil.
const SHOCK_WEIGHT: f32 = 0.001;

/// The l0 weight for `levels` above full size, up to `strongest`.
pub fn edge_weight(levels: f32, strongest: f32, noise: f32) -> f32 {
    (LEAST_WEIGHT * WEIGHT_PER_LEVEL.powf(levels)).min(strongest).max(WEIGHT_PER_VARIANCE * noise * noise)
}

/// The l0 prediction. It also refills what the photo did not measure.
pub fn predict(
    canvas: &mut Canvas,
    photo: &Plane,
    kernel: &Plane,
    weight: f32,
    quality: Quality,
    progress: Progress,
) -> Result<Plane> {
    let mut sharp = canvas.blurred.clone();
    canvas.solver.set_kernel(kernel);
    canvas.solver.l0(
        &mut sharp,
        weight,
        Continuation { growth: quality.pick(4.0, 3.5, 2.5), limit: 10.0 },
        progress,
    )?;
    canvas.refill(&sharp, photo);
    Ok(sharp)
}

/// A coarse prediction with steeper edges.
pub fn sharpened(sharp: Plane, weight: f32) -> Plane {
    if weight > SHOCK_WEIGHT { shock(&gaussian(&sharp, 0.5), Curvature::AlongGradient, 1.0) } else { sharp }
}
