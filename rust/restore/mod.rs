//! From a photo and its blur to the sharp picture.

mod dct;
mod lights;
mod paper;
mod patches;
mod problem;
mod tiles;
mod uncertainty;

pub use tiles::{restore, set_tile_side};

use crate::data::DataTerm;
use crate::image::Plane;
use crate::prior::Priors;
use crate::runtime::Quality;
use crate::spectral::Smoothness;
use crate::walk::History;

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
    pub model: Model<'a>,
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
    pub sweeps: Option<f32>,
    pub seed: u64,
    pub trace: bool,
}

pub struct Restored {
    /// Of the photo's size, as are the maps of the history.
    pub channels: Vec<Plane>,
    pub history: Option<History>,
}
