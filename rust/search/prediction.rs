//! The sharp edges that a kernel finds in a photo.

use crate::image::Plane;
use crate::image::filter::{Curvature, gaussian, shock};
use crate::runtime::{Progress, Quality, Result};
use crate::search::canvas::Canvas;
use crate::search::edges::keep_strong;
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

/// How the edges are predicted in one iteration.
#[derive(Clone, Copy)]
pub struct Prediction {
    /// Of the l0 prior.
    pub weight: f32,
    /// Whether a coarse prediction is given steeper edges by a shock filter.
    pub shock: bool,
    /// Shorter gradients are left out.
    pub shortest: f32,
    pub quality: Quality,
}

impl Prediction {
    /// The sharp image and its strong edges. It also refills what the photo did not measure.
    pub fn run(
        self,
        canvas: &mut Canvas,
        photo: &Plane,
        kernel: &Plane,
        progress: Progress,
    ) -> Result<(Plane, [Plane; 2])> {
        let mut sharp = canvas.blurred.clone();
        let continuation = Continuation { growth: self.quality.pick(4.0, 3.5, 3.5), limit: 10.0 };
        canvas.solver.set_kernel(kernel);
        canvas.solver.l0(&mut sharp, self.weight, continuation, progress)?;
        canvas.refill(&sharp, photo);
        if self.shock && self.weight > SHOCK_WEIGHT {
            sharp = shock(&gaussian(&sharp, 0.5), Curvature::AlongGradient, 1.0);
        }
        let mut edges = canvas.inner_edges(&sharp, kernel.shape());
        keep_strong(&mut edges, self.shortest);
        Ok((sharp, edges))
    }
}
