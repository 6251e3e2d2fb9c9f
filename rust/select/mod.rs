//! The default method: proposers in turn, one score for all their blurs, and a stop when more is unlikely to pay.

pub mod examples;
pub mod ranking;
pub mod score;
#[cfg(test)]
mod tests;
mod working_size;

use std::collections::HashSet;

pub use working_size::WorkingSize;

use self::ranking::{Ranking, Scored};
use self::score::{Score, Scorer, allows_energy};
use self::working_size::Reduce;
use crate::blur::Blur;
use crate::blur::kernel::{length, spread};
use crate::image::Rect;
use crate::map;
use crate::observe::{Curve, Observation};
use crate::propose::{self, Candidate, Search, Source};
use crate::restore::learned::{ESTIMATED_ERROR, GIVEN_ERROR};
use crate::runtime::{Progress, Quality, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Estimate, Request, Verdict};

/// A photo with a shorter side than this has too few pixels to say anything about its blur.
pub const LEAST_SIDE: usize = 16;
/// A blur that looks shorter than this is not sought, in pixels.
const SHORTEST: f32 = 1.8;
/// If one looks shorter than this, and is not found, the photo is called sharp. It is in the photo's own pixels, since the
/// working size is chosen to make a blur short.
const SLIGHT: f32 = 5.0;
/// The restorer is told this share of the error that it predicts for a kernel. Told all of it, it holds back on a good one.
const TOLD_ERROR: f32 = 0.5;

/// How a blur is to be removed.
pub struct Setting {
    pub size: WorkingSize,
    /// At that size.
    pub blur: Blur,
    pub curve: Curve,
    /// Whether the energy restorer is to run, and not the trained one.
    pub by_energy: bool,
    /// What the restorer is to be told of an estimated blur.
    pub kernel_error: f32,
}

impl Setting {
    /// For a blur that was not found by the loop on this whole photo.
    pub fn new(observation: &Observation, blur: &Blur, may_reduce: bool, progress: Progress) -> Result<Self> {
        let ((rows, cols), length) = (observation.photo.shape(), spread(&blur.middle())[0]);
        let believed = |size: WorkingSize, curve: Curve| Self {
            blur: size.reduce(blur),
            size,
            curve,
            by_energy: allows_energy(observation, curve),
            kernel_error: ESTIMATED_ERROR,
        };
        if rows.min(cols) < LEAST_SIDE {
            return Ok(believed(WorkingSize::FULL, observation.likely_curve()));
        }
        let pyramid = Pyramid::of(observation);
        let reduce = |shape| observation.photo.reduced(shape);
        let size =
            if may_reduce { WorkingSize::choose(observation, &pyramid, &reduce, length) } else { WorkingSize::FULL };
        if let Some(curve) = observation.curve {
            return Ok(believed(size, curve));
        }
        let scorer = Scorer::new(&pyramid, observation, length);
        let free_taps = Candidate::new(Source::Given, blur.clone()).free_taps();
        Ok(Self::scored(size.reduce(blur), size, scorer.score(blur, free_taps, &scorer.curves(), progress)?))
    }

    fn scored(blur: Blur, size: WorkingSize, score: Score) -> Self {
        let kernel_error = (TOLD_ERROR * score.kernel_error).clamp(GIVEN_ERROR, ESTIMATED_ERROR);
        Self { size, blur, curve: score.curve, by_energy: score.by_energy, kernel_error }
    }
}

pub fn estimate(
    observation: &Observation,
    request: Request,
    progress: Progress,
) -> Result<(Estimate, Option<Setting>)> {
    estimate_from(Pyramid::of(observation), observation, &|shape| observation.photo.reduced(shape), request, progress)
}

/// The pixels come from the pyramid and from `reduce` alone, so the observation may be that of a sample.
pub fn estimate_from(
    full: Pyramid,
    observation: &Observation,
    reduce: Reduce,
    request: Request,
    progress: Progress,
) -> Result<(Estimate, Option<Setting>)> {
    let Some(length) = apparent_length(&full, request) else {
        return Ok((Estimate::nothing(Verdict::NoReliableBlur), None));
    };
    let is_sharp = request.initial.is_none() && length < SHORTEST;
    if is_sharp && !(request.lists && request.quality == Quality::Best) {
        return Ok((Estimate::nothing(Verdict::AlreadySharp), None));
    }

    let (size, shape) = (WorkingSize::choose(observation, &full, reduce, length), full.shape());
    let pyramid = size.reduced().map_or(full, Pyramid::of);
    let initial = request.initial.map(|kernels| size.reduce(&Blur::Uniform(kernels.to_vec())));
    let bound = request.bound.map(|bound| size.reduce_window(bound));
    let reduced = Request { initial: initial.as_ref().map(Blur::kernels), bound, ..request };
    let mut search = Search::new(&pyramid, size.reduced().unwrap_or(observation), length * size.zoom, reduced);
    let ranking = Ranking::of(&mut search, progress)?;

    let winner = ranking.winner(&search).filter(|_| !is_sharp);
    let verdict = match winner {
        Some(_) => Verdict::Restored,
        None if request.initial.is_none() && length < SLIGHT => Verdict::AlreadySharp,
        None => Verdict::NoReliableBlur,
    };
    let untried = &search.scorer.curves()[search.scorer.usual_curves().len()..];
    let with_best_curve = |Scored { candidate, score, .. }: &Scored| {
        let other = |_| search.scorer.score(&candidate.blur, candidate.free_taps(), untried, progress);
        Ok((candidate.blur.clone(), score.or_better(untried.first().map_or(Ok(*score), other)?)))
    };
    let chosen = winner.map(with_best_curve).transpose()?;
    let estimate = listed(ranking, verdict, request, |blur| size.enlarge(blur, shape, request));
    Ok((estimate, chosen.map(|(blur, score)| Setting::scored(blur, size, score))))
}

/// Scores what another search has `found`, and tries fields from it if they were asked for.
pub fn reconsider(
    observation: &Observation,
    found: Estimate,
    request: Request,
    progress: Progress,
) -> Result<Estimate> {
    let pyramid = Pyramid::of(observation);
    let own = length(&found.blur.middle()) as f32;
    let length = apparent_length(&pyramid, request).map_or(own, |apparent| apparent.max(own));
    let (search, mut ranking) = (Search::new(&pyramid, observation, length, request), Ranking::default());
    if own > 1.0 {
        let candidate = Candidate { snapshots: found.snapshots, ..Candidate::new(Source::Given, found.blur) };
        ranking.add(&search, vec![candidate], progress)?;
    }
    let ranking = ranking.run(&search, propose::fields(request), progress)?;
    let is_won = ranking.winner(&search).is_some() && request.varying == Some(true);
    Ok(listed(ranking, if is_won { Verdict::Restored } else { found.verdict }, request, Blur::clone))
}

/// Of the blur. A photo that may be partly sharp is as blurred as its worst half.
fn apparent_length(pyramid: &Pyramid, request: Request) -> Option<f32> {
    match (request.initial, request.varying) {
        (Some(kernels), _) => Some(length(&kernels[0]) as f32),
        (None, Some(true)) => map::in_halves(pyramid).last().map(|half| half.0),
        (None, _) => map::blur_length(pyramid, Rect::of(pyramid.shape())),
    }
}

fn listed(Ranking(mut all): Ranking, verdict: Verdict, request: Request, enlarged: impl Fn(&Blur) -> Blur) -> Estimate {
    // Of the best search that went from coarse to fine, if any did.
    let snapshots = all.iter_mut().map(|scored| std::mem::take(&mut scored.candidate.snapshots));
    let snapshots = snapshots.min_by_key(|scales| 2usize.saturating_sub(scales.len())).unwrap_or_default();
    // Two searches can end at the very same blur.
    let mut seen = HashSet::new();
    all.retain(|scored| seen.insert((scored.score.gain.to_bits(), scored.score.odds.to_bits())));
    all.truncate(if request.lists { usize::MAX } else { 1 });
    let candidates: Vec<(Blur, f32)> =
        all.iter().map(|Scored { candidate, score, .. }| (enlarged(&candidate.blur), score.gain)).collect();
    let blur = candidates.first().map_or(Estimate::nothing(verdict).blur, |best| best.0.clone());
    Estimate { blur, verdict, snapshots, candidates }
}
