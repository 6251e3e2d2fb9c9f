//! The published methods, each as the few steps in which it differs from the others.

mod cho_lee;
mod l0;
mod ladder;
mod salient;
pub mod stochastic;

use std::sync::Arc;

use crate::prior::Prior;
use crate::restore::Guide;
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Found, Method, Request};
use crate::spectral::Smoothness;

/// The last step of a published method.
pub enum LastStep {
    Spectral(Smoothness, Option<Guide>),
    Walk(Vec<Arc<dyn Prior>>),
}

impl Method {
    /// None for the automatic method.
    pub fn last_step(self, noise: f32, range: f32, strength: f32) -> Option<LastStep> {
        // The papers' weights suit values from 0 to 1 with up to 1% of noise.
        let scale = range * (noise / range / 0.01).max(1.0).powf(1.5) / strength;
        match self {
            Self::Auto => None,
            Self::Stochastic => Some(LastStep::Walk(stochastic::last_step(scale))),
            Self::L0 => Some(l0::last_step(scale, range)),
            Self::ChoLee => Some(cho_lee::last_step(scale, range)),
            Self::Salient => Some(salient::last_step(scale, range)),
        }
    }
}

/// One kernel, if the method is one of those that work on one channel.
pub fn from_grey(pyramid: &Pyramid, request: Request, progress: Progress) -> Option<Result<Found>> {
    match request.method {
        Method::L0 => Some(ladder::climb(l0::Anger::new(pyramid.noise, pyramid.shape()), pyramid, request, progress)),
        Method::ChoLee => Some(ladder::climb(cho_lee::ChoLee, pyramid, request, progress)),
        Method::Salient => Some(ladder::climb(salient::Pan, pyramid, request, progress)),
        Method::Auto | Method::Stochastic => None,
    }
}
