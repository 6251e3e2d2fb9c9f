//! From a photo to its blur.

mod chromatic;
mod disks;
mod judge;
mod propose;
mod race;
mod refine;
mod trails;
mod varying;

pub use refine::step;

use crate::blur::{Blur, kernel};
use crate::data::Photo;
use crate::image::{Plane, Rect};
use crate::published::{self, stochastic};
use crate::runtime::{Progress, Quality, Result};
use crate::search::pyramid::{self, Pyramid};
use crate::search::{Found, LONGEST, Method, Request, Snapshot, Trust, Verdict, cleanup};

pub struct Estimate {
    pub blur: Blur,
    pub verdict: Verdict,
    /// Whether the kernel runs into the requested bound.
    pub cut_off: bool,
    /// Coarsest first, if a trace was asked for.
    pub snapshots: Vec<Snapshot>,
    /// If the judge has seen this very blur.
    pub trust: Option<Trust>,
}

impl Estimate {
    pub fn given(blur: Blur) -> Self {
        Self { blur, verdict: Verdict::Restored, cut_off: false, snapshots: Vec::new(), trust: None }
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
    let whole = tries_roll.then(|| Pyramid::grey(photo, request.noise, request.range));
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
    Ok(Estimate { blur, verdict, cut_off, snapshots: found.snapshots, trust: found.trust.filter(|_| accepted) })
}

/// The field of a photo that is sharp in one part and has one blur in the rest, if it is such a photo.
fn partly_sharp(photo: &Photo, whole: &Pyramid, request: Request, progress: Progress) -> Result<Option<Estimate>> {
    let Some(part) = varying::blurred_part(whole) else { return Ok(None) };
    let Found { kernels, verdict, snapshots, trust } =
        uniform(&photo.crop(request.region.unwrap_or(part)), request, progress)?;
    if verdict != Verdict::Restored {
        return Ok(None);
    }
    let field = varying::spare_sharp_parts(whole, &kernel::centred(&kernels)[0], part);
    Ok(field.map(|field| Estimate { blur: Blur::Varying(field), verdict, cut_off: false, snapshots, trust }))
}

fn uniform(photo: &Photo, request: Request, progress: Progress) -> Result<Found> {
    if photo.shape().0.min(photo.shape().1) < LEAST_SIDE || photo.contrast() == 0.0 {
        Ok(Found::nothing(if request.method == Method::Auto { Verdict::NoReliableBlur } else { Verdict::Restored }))
    } else if request.method == Method::Stochastic {
        stochastic::estimate(photo, request, progress)
    } else if request.chromatic && photo.channels.len() > 1 {
        chromatic::estimate(photo, request, progress)
    } else {
        from_grey(&Pyramid::grey(photo, request.noise, request.range), request, progress)
    }
}

/// One kernel, by any of the methods that work on one channel.
fn from_grey(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    published::from_grey(pyramid, request, progress).unwrap_or_else(|| {
        judge::choose(pyramid, propose::propose(pyramid, request, progress.part(0.0, 0.8))?, progress.part(0.8, 1.0))
    })
}

/// The log of the odds that a blur acted on light behind a curve; zero if the photo is too small to tell.
pub fn bent_odds(photo: &Photo, blur: &Blur, progress: Progress) -> Result<f32> {
    let (rows, cols) = photo.shape();
    let (kernel, photo) = match blur {
        Blur::Uniform(kernels) => (kernels[kernels.len() / 2].clone(), photo.grey()),
        Blur::Varying(field) => (field.at(rows / 2, cols / 2), photo.grey().crop(Rect::of((rows, cols)).middle((rows / 2, cols / 2)))),
    };
    if rows.min(cols) < 4 * LEAST_SIDE {
        return Ok(0.0);
    }
    judge::bent_odds(&Pyramid::new(photo, 0.0, 1.0), &kernel, progress.part(0.0, 0.0))
}

/// Every candidate of the default method, with the numbers that the judge would see. For training it.
pub fn candidates(photo: &Photo, request: Request, progress: Progress) -> Result<Vec<(Plane, Vec<f32>)>> {
    let pyramid = Pyramid::grey(photo, request.noise, request.range);
    let all = propose::propose(&pyramid, request, progress)?;
    let features = judge::Hearing::new(&pyramid).features(&all, progress)?;
    Ok(all.into_iter().map(|candidate| candidate.kernel).zip(features).collect())
}
