//! From a photo to its blur.

mod automatic;
mod chromatic;
mod disks;
mod judge;
mod partial;
mod print;
mod propose;
mod race;
mod refine;
mod score;
mod trails;
mod varying;

pub use automatic::{exhibits, proposals};
pub use refine::step;

use self::judge::Hearing;
use self::propose::{Candidate, Source};
use self::score::Scorer;
use crate::blur::{Blur, kernel};
use crate::data::Photo;
use crate::image::{Plane, Rect};
use crate::published::{self, stochastic};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::{self, Pyramid};
use crate::search::{Found, LONGEST, Method, Request, Snapshot, Verdict, cleanup};

pub struct Estimate {
    pub blur: Blur,
    pub verdict: Verdict,
    /// Whether the kernel runs into the requested bound.
    pub cut_off: bool,
    /// Coarsest first, if a trace was asked for.
    pub snapshots: Vec<Snapshot>,
    /// If a list was asked for: the blur that was chosen or refused, and then its rivals, with their gains in dB.
    pub candidates: Vec<(Blur, f32)>,
}

impl Estimate {
    pub fn given(blur: Blur) -> Self {
        let (snapshots, candidates) = (Vec::new(), Vec::new());
        Self { blur, verdict: Verdict::Restored, cut_off: false, snapshots, candidates }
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
    let whole = (tries_roll || is_plain || request.lists).then(|| Pyramid::grey(photo, request.noise, request.range));
    let Some(pyramid) = &whole else { return Ok(everywhere(photo, None, (false, false), request, progress)?.0) };
    let half = (is_asked && tries_roll).then(|| partial::blurred_half(pyramid)).flatten();
    let share = if half.is_some() { 0.6 } else { 1.0 };
    let (mut estimate, mut listed) =
        everywhere(photo, Some(pyramid), (is_plain, tries_roll), request, progress.part(0.0, share))?;
    if let Some(half) = half
        && let Some(other) = partly_sharp(photo, pyramid, half, request, progress.part(share, 1.0))?
    {
        // A roll, too, leaves one part sharper than another.
        let gains = || Scorer::new(pyramid, &other.blur, request).gains(&[&other.blur, &estimate.blur], progress);
        if matches!(estimate.blur, Blur::Uniform(_)) || gains()?.is_sorted_by(|own, rolled| own > rolled) {
            listed.insert(0, other.blur.clone());
            estimate = other;
        }
    }
    if let Some(first) = listed.first().filter(|_| request.lists) {
        let gains = Scorer::new(pyramid, first, request).gains(&listed.iter().collect::<Vec<_>>(), progress)?;
        estimate.candidates = listed.into_iter().zip(gains).collect();
    }
    Ok(estimate)
}

/// One blur for the whole photo; and, if a list was asked for, the best blur even if it is refused, and its rivals.
fn everywhere(
    photo: &Photo,
    whole: Option<&Pyramid>,
    (is_plain, tries_roll): (bool, bool),
    request: Request,
    progress: Progress,
) -> Result<(Estimate, Vec<Blur>)> {
    let ((rows, cols), is_asked) = (photo.shape(), request.varying == Some(true));
    let first = progress.part(0.0, if tries_roll { 0.8 } else { 1.0 });
    let mut hearing = match whole {
        Some(whole) if is_plain && says_something(photo) => Some(Hearing::new(whole, request, first)?),
        _ => None,
    };
    let (found, may_have_rolled) = match (&mut hearing, request.region) {
        (Some(hearing), _) => automatic::one_kernel(hearing, request, first)?,
        (None, Some(region)) => (uniform(&photo.crop(region), None, request, first)?, false),
        (None, None) => (uniform(photo, whole, request, first)?, false),
    };
    // Centring can widen a lopsided kernel beyond what a photo of this size may be given.
    let most = pyramid::window_at((rows.min(LONGEST), cols.min(LONGEST)), 1.0);
    let fitted = |centred: &Plane| {
        let mut kernel = kernel::reframe(centred, (0, 0), (centred.rows.min(most.0), centred.cols.min(most.1)));
        kernel::normalise(&mut kernel);
        kernel
    };
    let kernels: Vec<Plane> = kernel::centred(&found.kernels).iter().map(fitted).collect();
    let mut verdict = found.verdict;
    let mut best = Candidate::new(Source::Race, kernels[0].clone());

    if let Some(whole) = whole.filter(|_| tries_roll && (is_asked || may_have_rolled)) {
        let last = progress.part(0.8, 1.0);
        let mut hearing = hearing.map_or_else(|| Hearing::new(whole, request, last), Ok)?;
        if hearing.candidates.is_empty() {
            hearing.admit(vec![Candidate::new(best.source, best.kernel.clone())], last)?;
        }
        if let Some(ruling) = automatic::field(&mut hearing, &best.kernel, request, last)?
            && (request.method != Method::Auto || ruling.verdict == Verdict::Restored)
        {
            (verdict, best) = (Verdict::Restored, hearing.candidates.swap_remove(ruling.best));
        }
    }
    let is_cut_off = |bound| found.kernels.iter().any(|kernel| cleanup::is_cut_off(kernel, bound));
    let cut_off = found.verdict != Verdict::AlreadySharp && request.bound.is_some_and(is_cut_off);
    let mut listed: Vec<Blur> = best.roll.map(|roll| Blur::Varying(roll.field)).into_iter().collect();
    listed.push(Blur::Uniform(kernels));
    let blur = if verdict == Verdict::Restored { listed[0].clone() } else { Blur::single(kernel::identity((1, 1))) };
    listed.extend(found.rivals.iter().map(|rival| Blur::single(fitted(rival))));
    listed.retain(|blur| request.lists && blur.kernels().iter().any(|kernel| kernel::extent(kernel) != (1, 1)));
    let (snapshots, candidates) = (found.snapshots, Vec::new());
    Ok((Estimate { blur, verdict, cut_off, snapshots, candidates }, listed))
}

/// The field of a photo that has one blur in `half` and is sharp in some other part, if it is such a photo.
fn partly_sharp(
    photo: &Photo,
    whole: &Pyramid,
    half: Rect,
    request: Request,
    progress: Progress,
) -> Result<Option<Estimate>> {
    let Found { kernels, verdict, snapshots, .. } =
        uniform(&photo.crop(request.region.unwrap_or(half)), None, request, progress)?;
    if verdict != Verdict::Restored {
        return Ok(None);
    }
    let field = partial::spared(whole, &kernel::centred(&kernels)[0], half, request, progress)?;
    Ok(field.map(|blur| Estimate { snapshots, ..Estimate::given(blur) }))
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
