//! The published methods, each as the few steps in which it differs from the others.

mod cho_lee;
pub mod chromatic;
mod l0;
mod salient;
mod scales;
mod stochastic;

use std::sync::Arc;

use self::scales::coarse_to_fine;
use crate::data::Photo;
use crate::prior::Prior;
use crate::restore::Guide;
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Estimate, Method, Request};
use crate::spectral::Smoothness;

/// The last step of a published method.
pub enum LastStep {
    Spectral(Smoothness, Option<Guide>),
    /// Under these priors, with so many proposals for each pixel.
    Walk(Vec<Arc<dyn Prior>>, f32),
}

impl Method {
    /// None for the automatic method.
    pub fn last_step(self, noise: f32, range: f32, strength: f32) -> Option<LastStep> {
        // The papers' weights suit values from 0 to 1 with up to this much noise.
        let suited = if self == Self::L0 { l0::SUITED_NOISE } else { 0.01 };
        let scale = range * (noise / range / suited).max(1.0).powf(1.5) / strength;
        match self {
            Self::Auto => None,
            Self::Stochastic => Some(LastStep::Walk(stochastic::last_step(scale), stochastic::LAST_SWEEPS)),
            Self::L0 => Some(l0::last_step(scale, range)),
            Self::ChoLee => Some(cho_lee::last_step(scale, range)),
            Self::Salient => Some(salient::last_step(scale, range)),
        }
    }
}

/// One kernel; the stochastic method can also find one for each channel.
pub fn estimate(photo: &Photo, request: Request, progress: Progress) -> Result<Estimate> {
    let grey = || Pyramid::grey(photo, request.noise, request.range);
    match request.method {
        Method::Stochastic => stochastic::estimate(photo, request, progress),
        Method::ChoLee => coarse_to_fine(cho_lee::ChoLee, &grey(), request, progress),
        Method::Salient => coarse_to_fine(salient::Pan, &grey(), request, progress),
        Method::L0 | Method::Auto => {
            let pyramid = grey();
            coarse_to_fine(l0::Anger::new(pyramid.noise, pyramid.shape()), &pyramid, request, progress)
        }
    }
}
