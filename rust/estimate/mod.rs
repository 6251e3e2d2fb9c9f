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
mod varying;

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

/// The longest side of any kernel.
const LONGEST: usize = 511;

impl Request<'_> {
    /// The largest kernel to consider for a photo of this shape.
    fn largest(&self, photo: Shape) -> Shape {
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

pub struct Estimate {
    pub blur: Blur,
    pub verdict: Verdict,
    /// Whether the kernel runs into the requested bound.
    pub cut_off: bool,
    /// Coarsest first, if a trace was asked for.
    pub snapshots: Vec<Snapshot>,
}

/// What a method found, before it is centred. The kernels are there even if the verdict refuses them.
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
/// The same, for how the blur changes.
const LEAST_FIELD_SIDE: usize = 96;

pub fn estimate(photo: &Photo, request: Request, progress: Progress) -> Result<Estimate> {
    let tries_roll = request.varying
        || (request.method == Method::Auto
            && request.quality == Quality::Best
            && !request.chromatic
            && request.region.is_none());
    let tries_roll = tries_roll && photo.shape().0.min(photo.shape().1) >= LEAST_FIELD_SIDE;
    let whole = tries_roll.then(|| Pyramid::grey(photo, request));
    if request.varying
        && let Some(whole) = &whole
        && let Some(estimate) = partly_sharp(photo, whole, request, progress.part(0.0, 0.3))?
    {
        return Ok(estimate);
    }
    let cropped = request.region.map(|region| photo.crop(region));
    let found =
        uniform(cropped.as_ref().unwrap_or(photo), request, progress.part(0.0, if tries_roll { 0.5 } else { 1.0 }))?;
    // Centring can widen a lopsided kernel beyond what a photo of this size may be given.
    let most = pyramid::window_at((photo.shape().0.min(LONGEST), photo.shape().1.min(LONGEST)), 1.0);
    let trimmed =
        |centred: &Plane| kernel::reframe(centred, (0, 0), (centred.rows.min(most.0), centred.cols.min(most.1)));
    let mut kernels: Vec<Plane> = kernel::centred(&found.kernels).iter().map(trimmed).collect();
    kernels.iter_mut().for_each(kernel::normalise);
    let accepted = found.verdict == Verdict::Restored;

    let field = match whole.filter(|_| accepted || request.varying) {
        Some(whole) => varying::with_roll(&whole, &kernels[0], accepted, request, progress.part(0.5, 1.0))?,
        None => None,
    };
    let is_cut_off = |bound| found.kernels.iter().any(|kernel| cleanup::is_cut_off(kernel, bound));
    let cut_off = found.verdict != Verdict::AlreadySharp && request.bound.is_some_and(is_cut_off);
    let (blur, verdict) = match field {
        Some(field) => (Blur::Varying(field), Verdict::Restored),
        None if accepted => (Blur::Uniform(kernels), found.verdict),
        None => (Blur::single(kernel::identity((1, 1))), found.verdict),
    };
    Ok(Estimate { blur, verdict, cut_off, snapshots: found.snapshots })
}

/// The field of a photo that is sharp in one part and has one blur in the rest, if it is such a photo.
fn partly_sharp(photo: &Photo, whole: &Pyramid, request: Request, progress: Progress) -> Result<Option<Estimate>> {
    let Some(part) = varying::blurred_part(whole) else { return Ok(None) };
    let Found { kernels, verdict, snapshots } =
        uniform(&photo.crop(request.region.unwrap_or(part)), request, progress)?;
    if verdict != Verdict::Restored {
        return Ok(None);
    }
    let field = varying::spare_sharp_parts(whole, &kernel::centred(&kernels)[0], part);
    Ok(field.map(|field| Estimate { blur: Blur::Varying(field), verdict, cut_off: false, snapshots }))
}

fn uniform(photo: &Photo, request: Request, progress: Progress) -> Result<Found> {
    if photo.shape().0.min(photo.shape().1) < LEAST_SIDE || photo.contrast() == 0.0 {
        Ok(Found::nothing(if request.method == Method::Auto { Verdict::NoReliableBlur } else { Verdict::Restored }))
    } else if request.method == Method::Stochastic {
        stochastic::estimate(photo, request, progress)
    } else if request.chromatic && photo.channels.len() > 1 {
        chromatic::estimate(photo, request, progress)
    } else {
        from_grey(&Pyramid::grey(photo, request), request, progress)
    }
}

/// One kernel, by any of the methods that work on one channel.
fn from_grey(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    match request.method {
        Method::L0 => ladder::climb(l0::Anger::new(pyramid.noise), pyramid, request, progress),
        Method::ChoLee => ladder::climb(cho_lee::ChoLee, pyramid, request, progress),
        Method::Salient => ladder::climb(salient::Pan, pyramid, request, progress),
        Method::Auto | Method::Stochastic => auto::estimate(pyramid, request, progress),
    }
}
