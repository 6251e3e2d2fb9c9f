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

use self::judge::Hearing;
use self::propose::{Candidate, Source};
use crate::blur::{Blur, kernel};
use crate::data::Photo;
use crate::image::Plane;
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
    let found = match request.region {
        Some(region) => uniform(&photo.crop(region), None, request, first)?,
        None => uniform(photo, whole.as_ref(), request, first)?,
    };
    // Centring can widen a lopsided kernel beyond what a photo of this size may be given.
    let most = pyramid::window_at((rows.min(LONGEST), cols.min(LONGEST)), 1.0);
    let trimmed =
        |centred: &Plane| kernel::reframe(centred, (0, 0), (centred.rows.min(most.0), centred.cols.min(most.1)));
    let mut kernels: Vec<Plane> = kernel::centred(&found.kernels).iter().map(trimmed).collect();
    kernels.iter_mut().for_each(kernel::normalise);
    let (mut verdict, mut trust, mut best) =
        (found.verdict, found.trust, Candidate::new(Source::Climb, kernels[0].clone()));

    if let Some(whole) = whole.as_ref().filter(|_| tries_roll && (is_asked || verdict != Verdict::AlreadySharp))
        && let Some(roll) = varying::with_roll(whole, &best.kernel, request, progress.part(0.8, 1.0))?
    {
        // It has beaten the single kernel, so the trust in that holds for it too.
        let field = Candidate::of_roll(roll, whole.shape());
        if verdict == Verdict::Restored {
            best = field;
        } else if let Some(own) = judge::trust_in(whole, &field, progress.part(1.0, 1.0))? {
            (verdict, trust, best) = (Verdict::Restored, Some(own), field);
        }
    }
    let trust = trust.filter(|_| verdict == Verdict::Restored);
    let disputed = whole.filter(|_| is_plain && trust.is_some_and(|trust| trust.disputed));
    let shares = disputed.map(|whole| judge::shares(&whole, &best, progress.part(1.0, 1.0))).transpose()?;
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

/// `grey` is the photo's pyramid, if that is at hand.
fn uniform(photo: &Photo, grey: Option<&Pyramid>, request: Request, progress: Progress) -> Result<Found> {
    if photo.shape().0.min(photo.shape().1) < LEAST_SIDE || photo.contrast() == 0.0 {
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
    published::from_grey(pyramid, request, progress).unwrap_or_else(|| automatic(pyramid, request, progress))
}

fn automatic(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    let hearing = Hearing::new(pyramid, progress)?;
    if judge::is_plainly_sharp(&hearing) {
        return Ok(Found::nothing(Verdict::AlreadySharp));
    } else if hearing.glance.is_none() {
        return Ok(Found::nothing(Verdict::NoReliableBlur));
    }
    let mut candidates = propose::first_round(pyramid, request, progress.part(0.0, 0.5))?;
    let snapshots = std::mem::take(&mut candidates[0].snapshots);
    let mut ruling = judge::choose(&hearing, candidates, request, progress.part(0.5, 0.6))?;
    if request.kernel_priors.is_none() && request.quality.pick(false, ruling.is_in_doubt(), true) {
        let mut candidates = propose::second_round(pyramid, ruling.is_vast, request, progress.part(0.6, 0.95))?;
        candidates.push(ruling.best);
        ruling = judge::choose(&hearing, candidates, request, progress.part(0.95, 1.0))?;
    }
    Ok(Found { kernels: vec![ruling.best.kernel], verdict: ruling.verdict, snapshots, trust: Some(ruling.trust) })
}

/// For training the judge: its glance, and each blur that it might be shown with the numbers that it would see.
/// The best quality stands for a balanced search with both rounds.
pub fn candidates(photo: &Photo, request: Request, progress: Progress) -> Result<(Option<f32>, Vec<Exhibit>)> {
    let pyramid = Pyramid::grey(photo, request.noise, request.range);
    let hearing = Hearing::new(&pyramid, progress)?;
    if judge::is_plainly_sharp(&hearing) || hearing.glance.is_none() {
        return Ok((hearing.glance, Vec::new()));
    }
    let (is_thorough, quality) =
        (request.quality == Quality::Best, request.quality.pick(Quality::Fast, Quality::Balanced, Quality::Balanced));
    let request = Request { quality, ..request };
    let mut all = propose::first_round(&pyramid, request, progress)?;
    if is_thorough {
        all.extend(propose::second_round(&pyramid, false, request, progress)?);
    }
    let mut features = hearing.features(&all, progress)?;
    let best = (0..all.len()).min_by(|&a, &b| features[a][judge::MISFIT].total_cmp(&features[b][judge::MISFIT]));
    if request.quality != Quality::Fast
        && let Some(roll) = varying::with_roll(&pyramid, &all[best.unwrap_or(0)].kernel, request, progress)?
    {
        all.push(Candidate::of_roll(roll, pyramid.shape()));
        features.extend(hearing.features(&all[all.len() - 1..], progress)?);
    }
    let blur =
        |candidate: Candidate| candidate.roll.map_or(Blur::single(candidate.kernel), |roll| Blur::Varying(roll.field));
    Ok((hearing.glance, all.into_iter().map(blur).zip(features).collect()))
}

pub type Exhibit = (Blur, Vec<f32>);
