//! What a sharp image, or a kernel, is expected to look like.
//!
//! A prior's energy is its weight times the sum of its site energies, with one site at each pixel. Beyond the edge a
//! site sees the edge repeated. A built-in prior states only [`SiteEnergy`]; [`weighted`] works out the rest.

mod batched;
mod color_total_variation;
mod compiled;
mod cross_channel;
mod gamma_differences;
mod hessian;
mod kernel_continuity;
mod kernel_smoothness;
mod kernel_sparsity;
mod palette;
mod patch;
mod site;
mod sparse_derivatives;
mod sparse_gradient;
mod sparse_second_derivatives;
mod total_variation;
mod weighted;

use std::sync::Arc;

pub use batched::{BatchFunction, Batched};
pub use color_total_variation::ColorTotalVariation;
pub use compiled::{Compiled, CompiledFunction};
pub use cross_channel::CrossChannel;
pub use gamma_differences::GammaDifferences;
pub use hessian::Hessian;
pub use kernel_continuity::KernelContinuity;
pub use kernel_smoothness::KernelSmoothness;
pub use kernel_sparsity::KernelSparsity;
pub use palette::Palette;
pub use site::{Site, SiteEnergy};
pub use sparse_derivatives::SparseDerivatives;
pub use sparse_gradient::SparseGradient;
pub use sparse_second_derivatives::SparseSecondDerivatives;
pub use total_variation::TotalVariation;
pub use weighted::weighted;

use crate::image::{Plane, Rect};
use crate::runtime::{Random, Result};

/// The most channels that an image may have.
pub const MAX_CHANNELS: usize = 3;

/// One value of an image.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Pixel {
    pub channel: usize,
    pub y: usize,
    pub x: usize,
}

pub type Priors = [Arc<dyn Prior>];

pub trait Prior: Send + Sync {
    /// How far a site looks.
    fn radius(&self) -> usize;

    /// Adds to each pixel's entry the change of energy if that pixel alone rose, and if it fell, by `step`.
    fn add_changes(&self, image: &[Plane], pixels: &[Pixel], step: f32, changes: &mut [[f32; 2]]) -> Result<()>;

    /// What `add_changes` left out of the change for one move. It is asked for only when the move looks good, so a
    /// prior may put off the sites that hardly ever matter.
    fn deferred_change(&self, _image: &[Plane], _pixel: Pixel, _amount: f32) -> Result<f32> {
        Ok(0.0)
    }

    /// The energy of the sites in `part`.
    fn energy(&self, image: &[Plane], part: Rect) -> Result<f64>;

    /// Whether a call is so dear that it should be asked about many pixels at once.
    fn wants_batches(&self) -> bool {
        false
    }

    /// For a prior that learns from the image: what it has become after seeing this one.
    fn adapted(&self, _image: &[Plane], _random: &mut Random) -> Option<Arc<dyn Prior>> {
        None
    }
}
