//! The random walk of Xiao et al. 2015 (Algorithm 2) and Gregson et al. 2013, over an image or over a kernel.

mod chains;
mod kernel;
mod scene;
mod schedule;
#[cfg(test)]
mod tests;
mod tile;

pub use kernel::KernelFit;
pub use scene::{History, Round, SceneWalk};
pub use schedule::{Schedule, Tuning};

use pulp::Simd;

use crate::image::{Plane, Rect};
use crate::prior::Pixel;

/// Values that a walk may change one at a time, and the data term that judges them.
trait Landscape {
    /// What the priors see.
    fn values(&self) -> &[Plane];

    /// Where the chains go.
    fn area(&self) -> Rect;

    /// Whether a pixel in the area may change at all.
    fn is_free(&self, _pixel: Pixel) -> bool {
        true
    }

    /// The change of the data term if the pixel rose, and if it fell, by `step`. Infinity forbids the move.
    fn changes<S: Simd>(&mut self, simd: S, pixel: Pixel, step: f32) -> [f32; 2];

    /// Moves the pixel that `changes` was last asked about.
    fn apply<S: Simd>(&mut self, simd: S, pixel: Pixel, amount: f32);

    /// Hears of every proposal, with the amount by which it moved its pixel.
    fn note(&mut self, _pixel: Pixel, _amount: f32) {}
}

/// What a stretch of a walk did.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    proposed: usize,
    accepted: usize,
    /// The fall in energy.
    gain: f64,
}

impl Tally {
    fn acceptance(self) -> f32 {
        self.accepted as f32 / self.proposed.max(1) as f32
    }

    fn add(&mut self, other: Self) {
        self.proposed += other.proposed;
        self.accepted += other.accepted;
        self.gain += other.gain;
    }
}
