//! From a photo and its blur to the sharp picture.

pub mod energy;
pub mod learned;
pub mod local;
mod tiles;

pub use tiles::set_tile_side;

use crate::blur::Blur;
use crate::data::Photo;
use crate::image::Plane;
use crate::observe::{Curve, Observation};
use crate::prior::Priors;
use crate::runtime::{Progress, Quality, Result};
use crate::walk::{History, Tuning};

pub type Restoration = (Restored, Assumed);

pub trait Restorer {
    /// In stored values. It may take the observation's memory, so that a large photo is held once.
    fn restore(&self, observation: &mut Observation, recipe: &Recipe, progress: Progress) -> Result<Restoration>;
}

/// How one blur is to be removed.
#[derive(Clone)]
pub struct Recipe {
    pub restorer: Kind,
    /// The working size, as a share of the picture's.
    pub zoom: f32,
    /// At that size.
    pub blur: Blur,
    pub curve: Curve,
    /// The root of one less the kernel's correlation with the true one, as far as that is known.
    pub kernel_error: f32,
}

impl Recipe {
    /// With nothing measured: by energy and at full size, for a blur that was estimated or given.
    pub fn plain(blur: Blur, estimated: bool) -> Self {
        let kernel_error = if estimated { learned::ESTIMATED_ERROR } else { learned::GIVEN_ERROR };
        Self { restorer: Kind::Energy, zoom: 1.0, blur, curve: Curve::Linear, kernel_error }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Learned,
    Energy,
}

/// The level that light does not fall below.
#[derive(Clone, Copy, Default)]
pub enum Background<'a> {
    #[default]
    Absent,
    /// If the photo shows one.
    Sought,
    /// For each channel, in stored values and of the photo's size.
    Given(&'a [Plane]),
}

/// What the user asks of a restoration.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// With their weights already divided by the strength.
    pub priors: Option<&'a Priors>,
    pub strength: f32,
    pub warm_start: bool,
    pub tuning: Tuning,
    /// Where the walk starts, in place of ADMM's result or the photo.
    pub initial: Option<&'a [Plane]>,
    /// None to lean that way where the data do.
    pub nonnegative: Option<bool>,
    pub background: Background<'a>,
    /// The highest stored value, if they are integers.
    pub ceiling: Option<f32>,
    pub quality: Quality,
    pub seed: u64,
    pub trace: bool,
}

pub struct Restored {
    /// Of the photo's size, as are the maps of the history.
    pub channels: Vec<Plane>,
    pub history: Option<History>,
}

/// What a run took to be true of the photo.
pub struct Assumed {
    pub noise: f32,
    pub curve: Curve,
}

/// Whether this is a grey photo that is stored in several channels, with one blur for them all.
fn are_channels_alike(photo: &Photo, blur: &Blur) -> bool {
    photo.channels.len() > 1
        && photo.channels[1..].iter().all(|other| *other == photo.channels[0])
        && photo.readings.iter().all(|all| all.iter().all(|readings| *readings == all[0]))
        && (matches!(blur, Blur::Varying(_)) || blur.kernels().len() == 1)
}
