//! From a photo to its blur.

mod auto;
mod canvas;
mod cho_lee;
mod chromatic;
mod cleanup;
mod edges;
mod l0;
mod ladder;
mod pyramid;
mod salient;
mod stochastic;

use std::sync::Arc;

use crate::blur::{Blur, kernel};
use crate::data::{DataTerm, Photo};
use crate::image::{Plane, Rect, Shape};
use crate::prior::{Prior, Priors};
use crate::restore::Guide;
use crate::runtime::{Progress, Quality, Result};
use crate::spectral::Smoothness;
pub use canvas::equations_between;
use pyramid::Pyramid;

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

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub method: Method,
    /// The largest kernel to consider.
    pub bound: Option<Shape>,
    pub region: Option<Rect>,
    pub chromatic: bool,
    pub varying: bool,
    pub kernel_priors: Option<&'a Priors>,
    /// For the image updates of the stochastic method.
    pub priors: Option<&'a Priors>,
    pub term: &'a dyn DataTerm,
    /// The standard deviation of the noise, and the range of the photo's values.
    pub noise: f32,
    pub range: f32,
    pub quality: Quality,
    pub seed: u64,
    pub trace: bool,
}

/// The kernel and the predicted image at one scale.
#[derive(Clone)]
pub struct Snapshot {
    pub kernel: Plane,
    pub image: Plane,
}

pub struct Estimate {
    pub blur: Blur,
    pub verdict: Verdict,
    /// Whether the kernel runs into the requested bound.
    pub cut_off: bool,
    /// Coarsest first, if a trace was asked for.
    pub snapshots: Vec<Snapshot>,
}

/// What a method found, before it is centred.
struct Found {
    /// One, or one for each channel.
    kernels: Vec<Plane>,
    verdict: Verdict,
    snapshots: Vec<Snapshot>,
}

impl Found {
    fn nothing(verdict: Verdict) -> Self {
        Self { kernels: vec![kernel::identity((1, 1))], verdict, snapshots: Vec::new() }
    }
}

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

/// A photo with a side shorter than this has too few pixels to say anything about its blur.
const LEAST_SIDE: usize = 16;

pub fn estimate(photo: &Photo, request: Request, progress: Progress) -> Result<Estimate> {
    let cropped = request.region.map(|region| photo.crop(region));
    let part = cropped.as_ref().unwrap_or(photo);
    let found = if part.shape().0.min(part.shape().1) < LEAST_SIDE {
        Found::nothing(if request.method == Method::Auto { Verdict::NoReliableBlur } else { Verdict::Restored })
    } else if request.method == Method::Stochastic {
        stochastic::estimate(part, request, progress)?
    } else if request.chromatic && part.channels.len() > 1 {
        chromatic::estimate(part, request, progress)?
    } else {
        from_grey(&Pyramid::grey(part, request), request, progress)?
    };
    let cut_off =
        request.bound.is_some_and(|bound| found.kernels.iter().any(|kernel| cleanup::is_cut_off(kernel, bound)));
    let blur = Blur::Uniform(kernel::centred(&found.kernels));
    Ok(Estimate { blur, verdict: found.verdict, cut_off, snapshots: found.snapshots })
}

/// One kernel, by any of the methods that work on one channel.
fn from_grey(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    match request.method {
        Method::L0 => ladder::climb(l0::Anger::new(pyramid.noise), pyramid, request, progress),
        Method::ChoLee => ladder::climb(cho_lee::ChoLee::default(), pyramid, request, progress),
        Method::Salient => ladder::climb(salient::Pan::default(), pyramid, request, progress),
        Method::Auto | Method::Stochastic => auto::estimate(pyramid, request, progress),
    }
}
