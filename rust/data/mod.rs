//! How well a blurred scene explains the photo.

mod anscombe;
mod gaussian;
mod local;
mod photo;

pub use anscombe::Anscombe;
pub use gaussian::Gaussian;
pub use local::{Kind, LocalFit};
pub use photo::{Photo, Reading};

use rayon::prelude::*;

use crate::blur::Footprint;
use crate::image::Plane;

/// A noise model. The loss at a pixel is `(stabilise(blurred) - stabilise(observed))²`, or nothing where the pixel's
/// [`Reading`] excuses the difference.
pub trait DataTerm: Sync {
    /// The curve that makes the noise equally strong at every brightness.
    fn stabilise(&self, light: f32) -> f32;

    /// The inverse of that curve.
    fn light(&self, stabilised: f32) -> f32;

    /// Whether that curve changes nothing. Then a footprint on measured pixels needs only the residual.
    fn is_linear(&self) -> bool {
        false
    }

    /// The change of the loss if the scene pixel whose footprint starts at `at` rose, and if it fell, by `step`.
    fn changes(&self, fit: &LocalFit, at: usize, footprint: &Footprint, step: f32) -> [f32; 2];

    /// For each pixel, the `z` that minimises `loss(z) + stiffness * (z - anchor)²` if the pixel was measured.
    fn proximal(&self, observed: &[f32], anchors: &[f32], stiffness: f32, out: &mut [f32]);

    /// The loss of one channel, given `blurred - observed`.
    fn energy(&self, photo: &Photo, channel: usize, residual: &Plane) -> f64 {
        let row = |y: usize| {
            let loss = |(x, (&difference, &observed)): (usize, (&f32, &f32))| {
                let error = self.stabilise(observed + difference) - self.stabilise(observed);
                f64::from(photo.reading(channel, y, x).counted(error)).powi(2)
            };
            residual.row(y).iter().zip(photo.channels[channel].row(y)).enumerate().map(loss).sum::<f64>()
        };
        (0..residual.rows).into_par_iter().map(row).collect::<Vec<f64>>().iter().sum()
    }
}
