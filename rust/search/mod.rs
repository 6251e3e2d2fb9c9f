//! What every search for a kernel shares: the request, the photo's scales, the equations and the clean-up.

pub mod canvas;
pub mod cleanup;
pub mod edges;
pub mod prediction;
pub mod pyramid;

use std::sync::Arc;

use crate::blur::{Blur, kernel};
use crate::data::DataTerm;
use crate::image::{Plane, Rect, Shape};
use crate::prior::{Prior, Priors};
use crate::runtime::Quality;
use crate::walk::Tuning;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    Auto,
    Stochastic,
    L0,
    ChoLee,
    Salient,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    Restored,
    AlreadySharp,
    NoReliableBlur,
}

/// What a user has set of the stochastic method.
#[derive(Clone, Copy, Default)]
pub struct Alternation<'a> {
    /// For the image, at each scale from the coarsest on. The last serve any further scales.
    pub priors: &'a [Vec<Arc<dyn Prior>>],
    /// Of image and kernel, at each scale.
    pub turns: Option<usize>,
    pub image: Tuning,
    pub kernel: Tuning,
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub method: Method,
    /// The largest kernel to consider.
    pub bound: Option<Shape>,
    pub region: Option<Rect>,
    /// A blur to refine, in place of searching: one kernel, or one for each channel.
    pub initial: Option<&'a [Plane]>,
    pub chromatic: bool,
    /// None to use a field where it is better.
    pub varying: Option<bool>,
    pub kernel_priors: Option<&'a Priors>,
    pub alternation: Alternation<'a>,
    pub term: &'a dyn DataTerm,
    /// The standard deviation of the noise, and the range of the photo's values.
    pub noise: f32,
    pub range: f32,
    pub quality: Quality,
    pub seed: u64,
    pub trace: bool,
    /// Whether all the candidates are wanted, with their gains.
    pub lists: bool,
}

/// The longest side of any kernel.
pub const LONGEST: usize = 511;

impl<'a> Request<'a> {
    /// For one kernel, with no options.
    pub fn plain(method: Method, term: &'a dyn DataTerm, quality: Quality) -> Self {
        Self {
            method,
            bound: None,
            region: None,
            initial: None,
            chromatic: false,
            varying: Some(false),
            kernel_priors: None,
            alternation: Alternation::default(),
            term,
            noise: 0.0,
            range: 1.0,
            quality,
            seed: 0,
            trace: false,
            lists: false,
        }
    }

    /// Fast runs, and those with priors for one kernel, keep to one unless a field is asked for.
    pub fn allows_field(&self) -> bool {
        self.varying.unwrap_or(self.quality != Quality::Fast && self.kernel_priors.is_none())
    }

    /// The largest kernel to consider for a photo of this shape.
    pub fn largest(&self, photo: Shape) -> Shape {
        let bound = self.bound.unwrap_or((LONGEST, LONGEST));
        (bound.0.min(photo.0), bound.1.min(photo.1))
    }
}

/// The kernel and the predicted image at one scale.
#[derive(Clone)]
pub struct Snapshot {
    pub kernel: Plane,
    pub image: Plane,
}

/// What a method found.
pub struct Estimate {
    /// The best one, even if the verdict refuses it.
    pub blur: Blur,
    pub verdict: Verdict,
    /// Coarsest first, if a trace was asked for.
    pub snapshots: Vec<Snapshot>,
    /// That blur and, if a list was asked for, its rivals, with their predicted gains in dB. Empty if none was scored.
    pub candidates: Vec<(Blur, f32)>,
}

impl Estimate {
    pub fn of(blur: Blur) -> Self {
        Self { blur, verdict: Verdict::Restored, snapshots: Vec::new(), candidates: Vec::new() }
    }

    pub fn nothing(verdict: Verdict) -> Self {
        Self { verdict, ..Self::of(Blur::single(kernel::identity((1, 1)))) }
    }
}
