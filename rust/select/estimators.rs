//! The default's search, and what it adds to the others.

use std::collections::HashSet;

use super::ranking::{Ranking, Scored};
use super::working_size::WorkingSize;
use super::{recipe, steps};
use crate::blur::Blur;
use crate::blur::kernel::length;
use crate::data::Photo;
use crate::image::Rect;
use crate::observe::{Coded, Observation};
use crate::propose::sharpness;
use crate::propose::{Family, Proposal, Search};
use crate::runtime::{Progress, Quality, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Candidate, Estimate, Estimator, Extent, Refusal, Request, chromatic, says_something};

/// A blur that looks shorter than this is not sought, in pixels.
pub const SHORTEST: f32 = 1.8;
/// If one looks shorter than this, and is not found, the photo is called sharp. It is in the photo's own pixels, since the
/// working size is chosen to make a blur short.
const SLIGHT: f32 = 5.0;

/// Proposers in turn, one score for all their blurs, and a stop when more is unlikely to pay.
pub struct Automatic;

impl Estimator for Automatic {
    fn estimate(&self, observation: &Observation, request: Request, progress: Progress) -> Result<Estimate> {
        let coded = observation.coded();
        if !says_something(coded.shape(), coded.photo) {
            return Ok(Estimate::new(Err(Refusal::NoReliableBlur)));
        }
        Ok(search(coded, request, progress)?.centred(request.largest(coded.shape())))
    }
}

/// The same search for one kernel from a region, or for one from each channel.
pub struct Uniform;

impl Estimator for Uniform {
    fn estimate(&self, observation: &Observation, request: Request, progress: Progress) -> Result<Estimate> {
        let Coded { photo: whole, camera, .. } = observation.coded();
        let Some(photo) = request.region_of(whole) else { return Ok(Estimate::new(Err(Refusal::NoReliableBlur))) };
        let one_kernel = |photo: &Photo, request: Request, progress: Progress| {
            search(Coded::new(photo, camera), Request { varying: Some(false), ..request }, progress)
        };
        let levels = (camera.noise.white, whole.contrast().max(1e-6));
        let mut estimate = chromatic::estimate(&photo, levels, one_kernel, request, progress)?;
        // They suit the region or the channel, and not the whole picture.
        estimate.candidates_mut().for_each(|candidate| candidate.recipe = None);
        Ok(estimate)
    }
}

/// An estimator of uniform blur, whose result is scored if a list is asked for, and starts the search for a field if one is.
pub struct Reconsidered<E>(pub E);

impl<E: Estimator> Estimator for Reconsidered<E> {
    fn estimate(&self, observation: &Observation, request: Request, progress: Progress) -> Result<Estimate> {
        let (share, shape) = (if request.asks_for_field() { 0.7 } else { 1.0 }, observation.shape());
        let most = request.largest(shape);
        let mut found = self.0.estimate(observation, request, progress.part(0.0, share))?.centred(most);
        let lacks_score = request.lists && found.winner.as_ref().is_ok_and(|winner| winner.gain.is_none());
        if (request.asks_for_field() || lacks_score) && says_something(shape, observation.coded().photo) {
            found = reconsider(observation.coded(), found, request, progress.part(share, 1.0))?;
        }
        Ok(found.centred(most))
    }
}

fn search(coded: Coded, request: Request, progress: Progress) -> Result<Estimate> {
    let full = Pyramid::of(coded);
    let Some(length) = apparent_length(&full, request) else { return Ok(Estimate::new(Err(Refusal::NoReliableBlur))) };
    let is_sharp = request.initial.is_none() && length < SHORTEST;
    if is_sharp && !(request.lists && request.quality == Quality::Best) {
        return Ok(Estimate::new(Err(Refusal::AlreadySharp)));
    }

    let size = WorkingSize::choose(&full, coded.camera, length);
    let reduced = coded.reduced(size.zoom);
    let small = reduced.as_ref().map(|(photo, camera)| Coded::new(photo, *camera));
    let (pyramid, camera) = (small.map_or(full, Pyramid::of), small.unwrap_or(coded).camera);
    let initial = request.initial.map(|kernels| size.reduce(&Blur::Uniform(kernels.to_vec())));
    let bound = request.bound.map(|bound| size.reduce_window(bound));
    let asked = Request { initial: initial.as_ref().map(Blur::kernels), bound, ..request };
    let mut ranking = Ranking::new(Search { pyramid: &pyramid, camera, length: length * size.zoom, request: asked });
    ranking.fill(progress)?;

    let is_won = ranking.winner().is_some() && !is_sharp;
    if is_won {
        ranking.try_other_curves(progress)?;
    }
    let is_slight = request.initial.is_none() && length < SLIGHT;
    let refusal = (!is_won).then_some(if is_slight { Refusal::AlreadySharp } else { Refusal::NoReliableBlur });
    Ok(listed(ranking, refusal, |Scored { proposal, score, .. }| Candidate {
        blur: size.enlarge(&proposal.blur, request),
        gain: Some(score.gain),
        extent: Extent::Whole,
        recipe: Some(recipe::scored(proposal.blur, size.zoom, score)),
    }))
}

fn reconsider(coded: Coded, found: Estimate, request: Request, progress: Progress) -> Result<Estimate> {
    let (pyramid, blur) = (Pyramid::of(coded), found.candidates().next().map(|best| best.blur.clone()));
    let own = blur.as_ref().map_or(1, |blur| length(&blur.middle())) as f32;
    let length = apparent_length(&pyramid, request).map_or(own, |apparent| apparent.max(own));
    let mut ranking = Ranking::new(Search { pyramid: &pyramid, camera: coded.camera, length, request });
    if let Some(blur) = blur.filter(|_| own > 1.0) {
        ranking.add(vec![Proposal { snapshots: found.snapshots, ..Proposal::new(Family::Given, blur) }], progress)?;
    }
    ranking.run(steps::fields(request), progress)?;
    let refusal = found.winner.err().filter(|_| !(request.asks_for_field() && ranking.winner().is_some()));
    Ok(listed(ranking, refusal, |own| Candidate {
        blur: own.proposal.blur,
        gain: Some(own.score.gain),
        recipe: None,
        extent: Extent::Whole,
    }))
}

/// Of the blur. A photo that may be partly sharp is as blurred as its worst half.
pub fn apparent_length(pyramid: &Pyramid, request: Request) -> Option<f32> {
    match request.initial {
        Some(kernels) => Some(length(&kernels[0]) as f32),
        None if request.asks_for_field() => sharpness::in_halves(pyramid).last().map(|half| half.0),
        None => sharpness::blur_length(pyramid, Rect::of(pyramid.shape())),
    }
}

/// The best proposal wins, unless there is a refusal.
fn listed(ranking: Ranking, refusal: Option<Refusal>, candidate: impl FnMut(Scored) -> Candidate) -> Estimate {
    let (mut all, mut seen) = (ranking.all, HashSet::new());
    // Of the best search that went from coarse to fine, if any did.
    let snapshots = all.iter_mut().map(|scored| std::mem::take(&mut scored.proposal.snapshots));
    let snapshots = snapshots.min_by_key(|scales| 2usize.saturating_sub(scales.len())).unwrap_or_default();
    // Two searches can end at the very same blur.
    all.retain(|scored| seen.insert((scored.score.gain.to_bits(), scored.score.odds.to_bits())));
    all.truncate(if ranking.search.request.lists { usize::MAX } else { 1 });
    let mut all = all.into_iter().map(candidate);
    let winner = refusal.map_or_else(|| all.next().map_or(Estimate::no_blur().winner, Ok), Err);
    Estimate { winner, losers: all.collect(), snapshots }
}
