//! From a photo and its blur to the sharp picture.

mod energy;
pub mod learned;
mod tiles;

pub use energy::fits_everywhere;
pub use tiles::set_tile_side;

use self::energy::{Problem, USUAL_ERROR, uncertainty};
use crate::blur::Blur;
use crate::data::{DataTerm, Photo};
use crate::image::Plane;
use crate::prior::Priors;
use crate::runtime::{Progress, Quality, Result};
use crate::spectral::Smoothness;
use crate::walk::{History, Tuning};

/// From a first restoration, factors on the weight of its derivatives down and across.
pub type Guide = fn(&Plane, f32) -> [Plane; 2];

/// What is assumed of the sharp picture.
#[derive(Clone, Copy)]
pub enum Model<'a> {
    /// Weights from the noise: ADMM, the walk, and then the patch filter.
    Automatic,
    /// Exactly these priors: ADMM on their likeness, and then the walk.
    Priors(&'a Priors),
    /// ADMM alone, as the last step of a published method.
    Spectral(Smoothness, Option<Guide>),
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub term: &'a dyn DataTerm,
    /// The standard deviation of the noise after the data term's curve.
    pub noise: f32,
    /// The range of the photo's values.
    pub range: f32,
    /// Whether the blur is an estimate, and so slightly wrong.
    pub estimated: bool,
    /// Divides the weights of the automatic model.
    pub strength: f32,
    pub quality: Quality,
    pub warm_start: bool,
    pub tuning: Tuning,
    /// Where the walk starts, in place of ADMM's result or the photo. Of the photo's size.
    pub initial: Option<&'a [Plane]>,
    /// None to lean that way where the data do.
    pub nonnegative: Option<bool>,
    pub seed: u64,
    pub trace: bool,
}

pub struct Restored {
    /// Of the photo's size, as are the maps of the history.
    pub channels: Vec<Plane>,
    pub history: Option<History>,
}

/// By lowering an energy. `learned::restore` is the other way.
pub fn restore(photo: &Photo, blur: &Blur, model: Model, settings: Settings, progress: Progress) -> Result<Restored> {
    let noise = match model {
        Model::Automatic => uncertainty(photo, blur, settings),
        _ => settings.noise.hypot(USUAL_ERROR * settings.range),
    };
    let settings = Settings { noise, ..settings };
    let in_one_piece = settings.trace || settings.initial.is_some();
    tiles::solve(
        photo,
        blur,
        tiles::FOR_ENERGY,
        settings.seed,
        in_one_piece,
        progress,
        |photo, blur, random, progress| {
            let problem = Problem { photo, blur, settings };
            match model {
                Model::Automatic => energy::automatic(problem, random, progress),
                Model::Priors(priors) => energy::with_priors(problem, priors, random, progress),
                Model::Spectral(smoothness, guide) => energy::spectral(problem, smoothness, guide, random, progress),
            }
        },
    )
}

/// Whether this is a grey photo that is stored in several channels, with one blur for them all.
pub fn are_channels_alike(photo: &Photo, blur: &Blur) -> bool {
    photo.channels.len() > 1
        && photo.channels[1..].iter().all(|other| *other == photo.channels[0])
        && photo.readings.iter().all(|all| all.iter().all(|readings| *readings == all[0]))
        && (matches!(blur, Blur::Varying(_)) || blur.kernels().len() == 1)
}
