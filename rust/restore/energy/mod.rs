//! Restoration by lowering an energy, with no trained part. It works at full size, in linear light.

mod background;
mod dct;
mod floor;
mod lights;
mod misfit;
mod models;
mod overflow;
mod paper;
mod patches;
mod problem;
mod uncertainty;

use std::sync::Arc;

pub use misfit::fits_everywhere;

use self::problem::{Problem, Settings, Solvers};
use self::uncertainty::{USUAL_ERROR, uncertainty};
use super::{Assumed, Background, Options, Recipe, Restoration, Restored, Restorer, are_channels_alike, tiles};
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::{Plane, Transfer, grey};
use crate::observe::{Curve, Light, Observation};
use crate::prior::Prior;
use crate::runtime::{Progress, Random, Result};
use crate::spectral::Smoothness;

/// From a first restoration, factors on the weight of its derivatives down and across.
pub type Guide = fn(&Plane, f32) -> [Plane; 2];

/// What is assumed of the sharp picture.
pub enum Model {
    /// Weights from the noise: ADMM, the walk, and then the patch filter.
    Automatic,
    /// Exactly these priors: ADMM on their likeness, and then the walk, with so many proposals for each pixel.
    Priors(Vec<Arc<dyn Prior>>, Option<f32>),
    /// ADMM alone, as the last step of a published method.
    Spectral(Smoothness, Option<Guide>),
}

pub struct Energy<'a> {
    pub options: Options<'a>,
    /// Unless the options have priors. Its weights may follow the photo's noise and range.
    pub model: Box<dyn Fn(&Light) -> Model + Send + 'a>,
    /// Whether the blur is an estimate, and so slightly wrong.
    pub estimated: bool,
    /// Whether the result is only to be looked at. Any other may be measured.
    pub is_for_display: bool,
}

impl Restorer for Energy<'_> {
    fn restore(&self, observation: &mut Observation, recipe: &Recipe, progress: Progress) -> Result<Restoration> {
        observation.forget_codes();
        let (light, transfer, blur) = (observation.light(), observation.exposure.known_transfer(), &recipe.blur);
        let decoded = |plane: &Plane| plane.map(|value| transfer.decode(value));
        let initial: Option<Vec<Plane>> = self.options.initial.map(|planes| planes.iter().map(decoded).collect());
        let background = match self.options.background {
            Background::Absent => None,
            Background::Sought => background::find(&light.photo, blur, &*light.term),
            Background::Given(planes) => {
                Some(planes.iter().map(|plane| decoded(&plane.crop(observation.frame.picture))).collect())
            }
        };
        let with_background = background.map(|own| Photo { background: Some(own), ..light.photo.clone() });
        let options = Options { initial: initial.as_deref(), ..self.options };
        let mut restored =
            self.solve(with_background.as_ref().unwrap_or(&light.photo), light, blur, options, progress)?;
        // The walk moves each channel by itself, which would give colour to a grey photo.
        if self.is_for_display && are_channels_alike(&light.photo, blur) {
            let mean = grey(&restored.channels);
            restored.channels.fill(mean);
        }
        if transfer != Transfer::Linear {
            restored.channels.iter_mut().for_each(|plane| *plane = plane.map(|light| transfer.encode(light)));
        } else if let Some(ceiling) = self.options.ceiling.filter(|_| !self.is_for_display) {
            let (rows, cols) = blur.kernel_shape();
            overflow::spill(&mut restored.channels, &light.photo, ceiling, (rows / 2, cols / 2));
        }
        Ok((restored, Assumed { noise: light.noise, curve: Curve::Linear }))
    }
}

impl Energy<'_> {
    fn solve(
        &self,
        photo: &Photo,
        light: &Light,
        blur: &Blur,
        options: Options,
        progress: Progress,
    ) -> Result<Restored> {
        let model = options.priors.map_or_else(|| (self.model)(light), |own| Model::Priors(own.to_vec(), None));
        let &Light { noise, range, .. } = light;
        let mut settings = Settings { term: &*light.term, noise, range, estimated: self.estimated, options };
        settings.noise = match model {
            Model::Automatic => uncertainty(photo, blur, settings),
            _ => noise.hypot(USUAL_ERROR * range),
        };
        if let Model::Priors(_, sweeps) = model {
            settings.options.tuning.sweeps = options.tuning.sweeps.or(sweeps);
        }
        let solver = |photo: &Photo, blur: &Blur, random: &mut Random, progress: Progress| {
            let problem = Problem { photo, blur, settings };
            match &model {
                Model::Automatic => models::automatic(problem, random, progress),
                Model::Priors(priors, _) => models::with_priors(problem, priors, random, progress),
                &Model::Spectral(smoothness, guide) => {
                    models::spectral(problem, Solvers { guide, ..problem.admm(smoothness) }, random, progress)
                }
            }
        };
        let in_one_piece = options.trace || options.initial.is_some();
        tiles::solve(photo, blur, tiles::FOR_ENERGY, options.seed, in_one_piece, progress, solver)
    }
}
