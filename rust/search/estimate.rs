//! What an estimator returns.

use super::cleanup::centred_within;
use crate::blur::Blur;
use crate::blur::kernel::identity;
use crate::image::{Plane, Shape};
use crate::restore::Recipe;
use crate::restore::local::Places;

/// A blur that may explain the picture, with all that its restoration needs.
#[derive(Clone)]
pub struct Candidate {
    pub blur: Blur,
    /// What removing it is predicted to gain, in dB, if it was scored.
    pub gain: Option<f32>,
    /// None unless it comes from a search of the whole picture. One then follows from the blur and the picture alone.
    pub recipe: Option<Recipe>,
    pub extent: Extent,
}

impl Candidate {
    pub fn places(&self) -> Option<&Places> {
        if let Extent::Local(places) = &self.extent { Some(places) } else { None }
    }
}

/// How much of the picture's blur a candidate's is.
#[derive(Clone)]
pub enum Extent {
    /// All that is to be removed.
    Whole,
    /// That of the whole picture. The local restorer then removes what is left in places.
    Mostly,
    /// That of one place. The local restorer removes it with those of all the others.
    Local(Places),
}

/// Why a photo is left as it is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Refusal {
    AlreadySharp,
    NoReliableBlur,
}

/// The kernel and the predicted image at one scale.
#[derive(Clone)]
pub struct Snapshot {
    pub kernel: Plane,
    pub image: Plane,
}

/// What the blur map measured, in the picture's pixels.
#[derive(Clone)]
pub struct Reading {
    /// Of each cell. NaN where nothing can be told.
    pub lengths: Plane,
    pub of_the_subject: f32,
}

pub struct Estimate {
    pub winner: Result<Candidate, Refusal>,
    /// The other candidates, best first.
    pub losers: Vec<Candidate>,
    /// Coarsest first, if a trace was asked for.
    pub snapshots: Vec<Snapshot>,
    /// If the estimator has read the map of the whole picture.
    pub reading: Option<Reading>,
}

impl Estimate {
    pub fn new(winner: Result<Candidate, Refusal>) -> Self {
        Self { winner, losers: Vec::new(), snapshots: Vec::new(), reading: None }
    }

    /// A blur that is to be removed without being scored.
    pub fn of(blur: Blur) -> Self {
        Self::new(Ok(Candidate { blur, gain: None, recipe: None, extent: Extent::Whole }))
    }

    pub fn no_blur() -> Self {
        Self::of(Blur::single(identity((1, 1))))
    }

    /// Best first.
    pub fn candidates(&self) -> impl Iterator<Item = &Candidate> {
        self.winner.iter().chain(&self.losers)
    }

    pub fn candidates_mut(&mut self) -> impl Iterator<Item = &mut Candidate> {
        self.winner.iter_mut().chain(&mut self.losers)
    }

    /// With its kernels centred, within the largest window allowed.
    pub fn centred(mut self, most: Shape) -> Self {
        for candidate in self.candidates_mut() {
            if let Blur::Uniform(kernels) = &mut candidate.blur {
                *kernels = centred_within(kernels, most);
            }
        }
        self
    }
}
