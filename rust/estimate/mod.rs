//! From a photo to its blur.

mod automatic;
mod chromatic;
mod disks;
mod judge;
mod print;
mod propose;
mod race;
mod refine;
mod trails;
mod varying;

pub use automatic::{exhibits, proposals};
pub use refine::step;

use self::judge::Hearing;
use self::propose::{Candidate, Source};
use crate::blur::{Blur, kernel};
use crate::data::Photo;
use crate::image::Plane;
use crate::published::{self, stochastic};
use crate::runtime::{Progress, Result};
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
    /// How much of the restoration each cell of a grid over the photo should get, if not all of it.
    pub shares: Option<Plane>,
}

impl Estimate {
    pub fn given(blur: Blur) -> Self {
        Self { blur, verdict: Verdict::Restored, cut_off: false, snapshots: Vec::new(), trust: None, shares: None }
    }
}

/// A photo with a side shorter than this has too few pixels to say anything about its blur.
const LEAST_SIDE: usize = 16;
/// The same, for how the blur changes.
const LEAST_FIELD_SIDE: usize = 96;

pub fn estimate(photo: &Photo, request: Request, progress: Progress) -> Result<Estimate> {
    let (rows, cols) = photo.shape();
    let is_plain = request.method == Method::Auto && !request.chromatic && request.region.is_none();
    let unasked = request.quality.pick(false, request.varying.is_none() && request.kernel_priors.is_none(), true);
    let is_asked = request.varying == Some(true);
    let tries_roll = (is_asked || (is_plain && unasked)) && rows.min(cols) >= LEAST_FIELD_SIDE;
    let whole = (tries_roll || is_plain).then(|| Pyramid::grey(photo, request.noise, request.range));
    if let Some(whole) = whole.as_ref().filter(|_| is_asked && tries_roll)
        && let Some(estimate) = partly_sharp(photo, whole, request, progress.part(0.0, 0.3))?
    {
        return Ok(estimate);
    }
    let first = progress.part(0.0, if tries_roll { 0.8 } else { 1.0 });
    let mut hearing = match &whole {
        Some(whole) if is_plain && says_something(photo) => Some(Hearing::new(whole, request, first)?),
        _ => None,
    };
    let (found, may_have_rolled) = match (&mut hearing, request.region) {
        (Some(hearing), _) => automatic::one_kernel(hearing, request, first)?,
        (None, Some(region)) => (uniform(&photo.crop(region), None, request, first)?, false),
        (None, None) => (uniform(photo, whole.as_ref(), request, first)?, false),
    };
    // Centring can widen a lopsided kernel beyond what a photo of this size may be given.
    let most = pyramid::window_at((rows.min(LONGEST), cols.min(LONGEST)), 1.0);
    let trimmed =
        |centred: &Plane| kernel::reframe(centred, (0, 0), (centred.rows.min(most.0), centred.cols.min(most.1)));
    let mut kernels: Vec<Plane> = kernel::centred(&found.kernels).iter().map(trimmed).collect();
    kernels.iter_mut().for_each(kernel::normalise);
    let (mut verdict, mut trust) = (found.verdict, found.trust);
    let mut best = Candidate::new(Source::Race, kernels[0].clone());

    if let Some(whole) = whole.as_ref().filter(|_| tries_roll && (is_asked || may_have_rolled)) {
        let last = progress.part(0.8, 1.0);
        let mut hearing = hearing.map_or_else(|| Hearing::new(whole, request, last), Ok)?;
        if hearing.candidates.is_empty() {
            hearing.admit(vec![Candidate::new(best.source, best.kernel.clone())], last)?;
        }
        if let Some(ruling) = automatic::field(&mut hearing, &best.kernel, request, last)?
            && (request.method != Method::Auto || ruling.verdict == Verdict::Restored)
        {
            (verdict, trust, best) =
                (Verdict::Restored, Some(ruling.trust), hearing.candidates.swap_remove(ruling.best));
        }
    }
    let trust = trust.filter(|_| verdict == Verdict::Restored);
    let disputed = whole.as_ref().filter(|_| is_plain && trust.is_some_and(|trust| trust.disputed));
    let shares = disputed.map(|whole| judge::shares(whole, &best, progress.part(1.0, 1.0))).transpose()?;
    let is_cut_off = |bound| found.kernels.iter().any(|kernel| cleanup::is_cut_off(kernel, bound));
    let cut_off = found.verdict != Verdict::AlreadySharp && request.bound.is_some_and(is_cut_off);
    let blur = match best.roll {
        Some(roll) => Blur::Varying(roll.field),
        None if verdict == Verdict::Restored => Blur::Uniform(kernels),
        None => Blur::single(kernel::identity((1, 1))),
    };
    Ok(Estimate { blur, verdict, cut_off, snapshots: found.snapshots, trust, shares })
}

/// The field of a photo that is sharp in one part and has one blur in the rest, if it is such a photo.
fn partly_sharp(photo: &Photo, whole: &Pyramid, request: Request, progress: Progress) -> Result<Option<Estimate>> {
    let Some(part) = varying::blurred_part(whole) else { return Ok(None) };
    let Found { kernels, verdict, snapshots, trust } =
        uniform(&photo.crop(request.region.unwrap_or(part)), None, request, progress)?;
    if verdict != Verdict::Restored {
        return Ok(None);
    }
    let field = varying::spare_sharp_parts(whole, &kernel::centred(&kernels)[0], part);
    Ok(field.map(|field| Estimate {
        blur: Blur::Varying(field),
        verdict,
        cut_off: false,
        snapshots,
        trust,
        shares: None,
    }))
}

fn says_something(photo: &Photo) -> bool {
    photo.shape().0.min(photo.shape().1) >= LEAST_SIDE && photo.contrast() > 0.0
}

/// `grey` is the photo's pyramid, if that is at hand.
fn uniform(photo: &Photo, grey: Option<&Pyramid>, request: Request, progress: Progress) -> Result<Found> {
    if !says_something(photo) {
        Ok(Found::nothing(if request.method == Method::Auto { Verdict::NoReliableBlur } else { Verdict::Restored }))
    } else if request.method == Method::Stochastic {
        stochastic::estimate(photo, request, progress)
    } else if request.chromatic && photo.channels.len() > 1 {
        chromatic::estimate(photo, request, progress)
    } else if let Some(grey) = grey {
        from_grey(grey, request, progress)
    } else {
        from_grey(&Pyramid::grey(photo, request.noise, request.range), request, progress)
    }
}

/// One kernel, by any of the methods that work on one channel.
fn from_grey(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    let automatic = || Ok(automatic::one_kernel(&mut Hearing::new(pyramid, request, progress)?, request, progress)?.0);
    published::from_grey(pyramid, request, progress).unwrap_or_else(automatic)
}
