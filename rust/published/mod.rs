//! The published methods, each as the few steps in which it differs from the others.

mod cho_lee;
mod l0;
mod salient;
mod scales;
mod stochastic;

pub use stochastic::Alternation;

use self::scales::coarse_to_fine;
use crate::data::Photo;
use crate::observe::pyramid::Pyramid;
use crate::observe::{Light, Observation};
use crate::restore::energy::Model;
use crate::runtime::{Progress, Result};
use crate::search::{Estimate, Estimator, Request, chromatic};

#[derive(Clone, Copy)]
pub enum Paper<'a> {
    Stochastic(Alternation<'a>),
    L0,
    ChoLee,
    Salient,
}

/// One kernel, or one for each channel. A paper never refuses a photo.
impl Estimator for Paper<'_> {
    fn estimate(&self, observation: &Observation, request: Request, progress: Progress) -> Result<Estimate> {
        let light = observation.light();
        let Some(photo) = request.region_of(&light.photo) else { return Ok(Estimate::no_blur()) };
        let on_grey = |method: fn(&Pyramid, Request, Progress) -> Result<Estimate>| {
            let one_kernel = |photo: &Photo, request: Request, progress: Progress| {
                method(&Pyramid::grey(photo, light.noise, light.range), request, progress)
            };
            chromatic::estimate(&photo, (light.noise, light.range), one_kernel, request, progress)
        };
        match *self {
            Self::Stochastic(alternation) => alternation.estimate(&photo, light, request, progress),
            Self::L0 => on_grey(|grey, request, progress| {
                coarse_to_fine(l0::Anger::new(grey.noise, grey.shape()), grey, request, progress)
            }),
            Self::ChoLee => on_grey(|grey, request, progress| coarse_to_fine(cho_lee::ChoLee, grey, request, progress)),
            Self::Salient => on_grey(|grey, request, progress| coarse_to_fine(salient::Pan, grey, request, progress)),
        }
    }
}

impl Paper<'_> {
    /// The restoration with which it ends.
    pub fn last_step(self, &Light { noise, range, .. }: &Light, strength: f32) -> Model {
        // The papers' weights suit values from 0 to 1 with up to some noise.
        let scale = |suited: f32| range * (noise / range / suited).max(1.0).powf(1.5) / strength;
        match self {
            Self::Stochastic(_) => stochastic::last_step(scale(0.01)),
            Self::L0 => l0::last_step(scale(l0::SUITED_NOISE), range),
            Self::ChoLee => cho_lee::last_step(scale(0.01), range),
            Self::Salient => salient::last_step(scale(0.01), range),
        }
    }
}
