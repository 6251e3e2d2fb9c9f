//! How well a blurred scene explains the photo.

mod anscombe;
mod custom;
mod gaussian;
mod huber;
mod local;
mod photo;

pub use anscombe::Anscombe;
pub use custom::{Custom, LossFunction};
pub use gaussian::Gaussian;
pub use huber::Huber;
pub use local::{Kind, LocalFit};
pub use photo::{Photo, Reading};

use std::sync::Arc;

use rayon::prelude::*;

use crate::blur::Footprint;
use crate::image::Plane;

/// A noise model: a loss for each pixel, which is about the squared residual where that is small. A missing pixel has
/// none, and behind a clipped one the blurred value counts as no more than the observed one.
pub trait DataTerm: Send + Sync {
    /// The curve that makes the noise equally strong at every brightness.
    fn stabilise(&self, light: f32) -> f32 {
        light
    }

    /// The inverse of that curve.
    fn light(&self, stabilised: f32) -> f32 {
        stabilised
    }

    /// Whether the loss is the squared residual. Then a footprint on measured pixels needs only a dot product.
    fn is_quadratic(&self) -> bool {
        false
    }

    /// Whether some pixels may be far off, so that the photo is a poor place to start from.
    fn allows_outliers(&self) -> bool {
        false
    }

    fn losses(&self, blurred: &[f32], observed: &[f32], out: &mut [f32]) {
        for ((out, &blurred), &observed) in out.iter_mut().zip(blurred).zip(observed) {
            *out = (self.stabilise(blurred) - self.stabilise(observed)).powi(2);
        }
    }

    /// Shortens each residual to the one whose square pulls as hard as its loss does, for solvers that know only squares.
    fn downweight(&self, _observed: &[f32], _residuals: &mut [f32]) {}

    /// The same model for values that were multiplied by `gain`. One that allows outliers takes a residual for one only
    /// if it is `leniency` times as large.
    fn scaled(&self, gain: f32, leniency: f32) -> Arc<dyn DataTerm>;

    /// The change of the loss if the scene pixel whose footprint starts at `at` rose, and if it fell, by `step`.
    fn changes(&self, fit: &LocalFit, at: usize, footprint: &Footprint, step: f32) -> [f32; 2];

    /// For each pixel, the `z` that minimises `loss(z) + stiffness * (z - anchor)²` if the pixel was measured.
    fn proximal(&self, observed: &[f32], anchors: &[f32], stiffness: f32, out: &mut [f32]);

    /// The loss of one channel, given `blurred - observed`.
    fn energy(&self, photo: &Photo, channel: usize, residual: &Plane) -> f64 {
        let row = |y: usize| {
            let observed = photo.channels[channel].row(y);
            let shown = |x: usize| observed[x] + photo.reading(channel, y, x).counted(residual[(y, x)]);
            let (blurred, mut losses) = ((0..residual.cols).map(shown).collect::<Vec<_>>(), vec![0.0; residual.cols]);
            self.losses(&blurred, observed, &mut losses);
            losses.iter().enumerate().map(|(x, &loss)| f64::from(loss * photo.weight(channel, y, x))).sum::<f64>()
        };
        (0..residual.rows).into_par_iter().map(row).collect::<Vec<f64>>().iter().sum()
    }
}
