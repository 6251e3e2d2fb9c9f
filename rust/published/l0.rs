//! Anger, Facciolo and Delbracio 2019: an l0 prediction and a kernel found by one division of spectra.

use super::scales::{Scale, Steps, recentre};
use crate::image::{Interpolation, Shape};
use crate::observe::pyramid::window_at;
use crate::restore::energy::Model;
use crate::runtime::{Progress, Result};
use crate::search::canvas::Canvas;
use crate::search::cleanup::Cleanup;
use crate::spectral::{Continuation, Smoothness};

/// The paper's `λmin` and first `λ`, for up to 1% of noise. Its `λ` of 0.004 now and then ends far from the blur.
const LEAST_EDGE_WEIGHT: f32 = 1e-4;
const EDGE_WEIGHT: f32 = 7e-3;

const ITERATIONS: usize = 5;
const DECAY: f32 = 1.1;
const CONTINUATION: Continuation = Continuation { growth: 2.0, limit: 1e5 };
/// The paper's `γ`. In a photo of fewer pixels than this it would outweigh the edges, and so shrinks with them.
const RIDGE: f32 = 20.0;
const SMALL: f32 = 60_000.0;

pub struct Anger {
    /// The paper's `λ` and `λmin`.
    edge_weight: f32,
    least_edge_weight: f32,
    ridge: f32,
}

impl Anger {
    pub fn new(noise: f32, (rows, cols): Shape) -> Self {
        let smallness = ((rows * cols) as f32 / SMALL).min(1.0);
        let excess = (noise / 0.01).max(1.0);
        let least_edge_weight = LEAST_EDGE_WEIGHT * excess * excess;
        Self {
            edge_weight: EDGE_WEIGHT.max(1.5 * least_edge_weight),
            least_edge_weight,
            ridge: RIDGE * excess.powf(1.5) * smallness,
        }
    }
}

impl Steps for Anger {
    const RATIO: f32 = 2.0;
    const COARSEST: f32 = 4.0;
    const SHRINK: Interpolation = Interpolation::Linear;
    const ENLARGE: Interpolation = Interpolation::Cubic;

    /// Rounded down, so that 31 becomes 15, 7 and 3.
    fn window(bound: Shape, zoom: f32) -> Shape {
        let (full, side) = (window_at(bound, 1.0), |side: usize| (side as f32 * zoom) as usize | 1);
        (side(full.0), side(full.1))
    }

    fn work(&mut self, scale: &mut Scale, progress: Progress) -> Result<()> {
        let window = scale.kernels[0].shape();
        let mut canvas = Canvas::new(&scale.photo, 0, window);
        let mut sharp = canvas.extend(&scale.sharp[0]);
        for iteration in 0..ITERATIONS {
            let kernel = &mut scale.kernels[0];
            // Eq. 29.
            *kernel = canvas.divided(&canvas.inner_edges(&sharp, window), self.ridge, window);
            if let Some(priors) = scale.request.kernel_priors {
                *kernel = kernel.map(|tap| tap.max(0.0));
                let equations = canvas.equations(&canvas.inner_edges(&sharp, window), window);
                equations.walk(kernel, priors, &mut scale.random, progress)?;
            }
            Cleanup { faint: 0.05, light: 0.1, speckles: false }.apply(kernel);
            recentre(kernel);
            canvas.solver.set_kernel(kernel);
            // The last prediction would only be looked at.
            if scale.above > 0 || iteration + 1 < ITERATIONS {
                sharp = canvas.blurred.clone();
                canvas.solver.l0(&mut sharp, self.edge_weight, CONTINUATION, progress)?;
                canvas.refill(&sharp, &scale.photo.channels[0]);
            }
            self.edge_weight = (self.edge_weight / DECAY).max(self.least_edge_weight);
            progress.report(iteration + 1, ITERATIONS)?;
        }
        scale.sharp[0] = canvas.crop(&sharp);
        Ok(())
    }
}

/// The noise up to which the paper's `α` serves. It has a third of that at 1%, and a sixtieth at 10%.
pub const SUITED_NOISE: f32 = 0.0048;

/// Total variation, with the paper's `α = 3000` on half the squared error.
pub fn last_step(scale: f32, range: f32) -> Model {
    Model::Spectral(Smoothness::total_variation(scale * 2.0 / 3000.0, range), None)
}
