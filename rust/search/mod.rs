//! What every search for a kernel shares: the request and the answer, the equations and the clean-up.

pub mod canvas;
pub mod chromatic;
pub mod cleanup;
pub mod edges;
mod estimate;
pub mod prediction;

use std::borrow::Cow;

pub use estimate::{Candidate, Estimate, Extent, Reading, Refusal, Snapshot};

use crate::data::Photo;
use crate::image::{Plane, Rect, Shape};
use crate::observe::Observation;
use crate::prior::Priors;
use crate::runtime::{Progress, Quality, Result};

/// The longest side of any kernel.
pub const LONGEST: usize = 511;
/// A photo with a shorter side than this has too few pixels to say anything about its blur.
pub const LEAST_SIDE: usize = 16;

pub trait Estimator: Send {
    fn estimate(&self, observation: &Observation, request: Request, progress: Progress) -> Result<Estimate>;
}

/// What the user asks of a search.
#[derive(Clone, Copy, Default)]
pub struct Request<'a> {
    /// The largest kernel to consider.
    pub bound: Option<Shape>,
    /// To estimate from.
    pub region: Option<Rect>,
    /// A blur to refine, in place of searching: one centred kernel, or one for each channel.
    pub initial: Option<&'a [Plane]>,
    pub chromatic: bool,
    /// None to use a field where it is better.
    pub varying: Option<bool>,
    pub kernel_priors: Option<&'a Priors>,
    pub quality: Quality,
    pub seed: u64,
    pub trace: bool,
    /// Whether all the candidates are wanted, with their gains.
    pub lists: bool,
    /// Whether the local restorer may be proposed.
    pub allows_local: bool,
}

impl Request<'_> {
    /// Fast runs, and those with priors for one kernel, keep to one unless a field is asked for.
    pub fn allows_field(&self) -> bool {
        self.varying.unwrap_or(self.quality != Quality::Fast && self.kernel_priors.is_none())
    }

    /// Whether the user has said where to look for a blur of the whole picture, or what it is like.
    pub fn is_steered(&self) -> bool {
        let has_hint = self.region.is_some() || self.initial.is_some() || self.kernel_priors.is_some();
        has_hint || self.chromatic || self.asks_for_field()
    }

    pub fn asks_for_field(&self) -> bool {
        self.varying == Some(true)
    }

    pub fn vouches_for_blur(self) -> bool {
        self.initial.is_some() || self.asks_for_field()
    }

    /// The largest kernel to consider for a photo of this shape.
    pub fn largest(&self, photo: Shape) -> Shape {
        let bound = self.bound.unwrap_or((LONGEST, LONGEST));
        (bound.0.min(photo.0), bound.1.min(photo.1))
    }

    /// The pixels to estimate from. None if they say nothing.
    pub fn region_of<'p>(&self, photo: &'p Photo) -> Option<Cow<'p, Photo>> {
        let region = self.region.map_or(Cow::Borrowed(photo), |region| Cow::Owned(photo.crop(region)));
        says_something(region.shape(), &region).then_some(region)
    }
}

/// Whether a photo of this shape, with these pixels or samples, can tell anything of its blur.
pub fn says_something((rows, cols): Shape, pixels: &Photo) -> bool {
    rows.min(cols) >= LEAST_SIDE && pixels.contrast() > 0.0
}
