//! The default's search, and what it adds to the others.

use std::collections::HashSet;

use super::ranking::{Ranking, Scored};
use super::steps;
use super::upright::with_search;
use crate::blur::kernel::length;
use crate::data::Photo;
use crate::image::Turn;
use crate::map::Map;
use crate::observe::pyramid::Pyramid;
use crate::observe::{Coded, Observation};
use crate::propose::{Family, Proposal, Search};
use crate::runtime::{Progress, Result};
use crate::search::{Candidate, Estimate, Estimator, Extent, Reading, Refusal, Request, chromatic, says_something};

/// The policy's search.
pub struct Automatic;

impl Estimator for Automatic {
    fn estimate(&self, observation: &Observation, request: Request, progress: Progress) -> Result<Estimate> {
        let coded = observation.coded();
        if !says_something(coded.shape(), coded.photo) {
            return Ok(Estimate::new(Err(Refusal::NoReliableBlur)));
        }
        let request = Request { allows_local: request.allows_local && observation.seems_in_distribution(), ..request };
        let found = search(coded, request, progress)?.centred(request.largest(coded.shape()));
        // Only now are all the pixels of a large photo read. A few may lie beyond what the local restorer can take.
        if found.winner.as_ref().is_ok_and(|own| own.places().is_some()) && !observation.is_in_distribution() {
            return self.estimate(observation, Request { allows_local: false, ..request }, progress.part(1.0, 1.0));
        }
        Ok(found)
    }
}

/// The same search for one kernel from a region, or for one from each channel.
pub struct Uniform;

impl Estimator for Uniform {
    fn estimate(&self, observation: &Observation, request: Request, progress: Progress) -> Result<Estimate> {
        let Coded { photo: whole, camera, .. } = observation.coded();
        let Some(photo) = request.region_of(whole) else { return Ok(Estimate::new(Err(Refusal::NoReliableBlur))) };
        let one_kernel = |photo: &Photo, request: Request, progress: Progress| {
            let turn = Turn::upright(&photo.channels[photo.channels.len() / 2]);
            let request = Request { varying: Some(false), allows_local: false, ..request };
            search(Coded { turn, ..Coded::new(photo, camera) }, request, progress)
        };
        let levels = (camera.noise.white, whole.contrast().max(1e-6));
        let mut estimate = chromatic::estimate(&photo, levels, one_kernel, request, progress)?;
        // They suit the region or the channel, and not the whole picture.
        estimate.candidates_mut().for_each(|candidate| candidate.recipe = None);
        Ok(Estimate { reading: None, ..estimate })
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

/// None if the photo can tell nothing.
pub fn read_map(coded: Coded, progress: Progress) -> Result<Option<Reading>> {
    let read = || Map::read(&Pyramid::turned(coded, coded.turn), progress);
    let map = says_something(coded.shape(), coded.photo).then(read).transpose()?;
    Ok(map.map(|map| Reading { lengths: coded.turn.back().grid(&map.lengths()), of_the_subject: map.subject_length() }))
}

fn search(coded: Coded, request: Request, progress: Progress) -> Result<Estimate> {
    with_search(coded, None, request, progress, |search, upright| {
        let mut ranking = Ranking::new(search);
        ranking.fill(&steps::asked_for(request), progress)?;
        let refusal = ranking.refusal();
        let found = listed(ranking, refusal, |own| upright.candidate(own));
        let snapshots = found.snapshots.iter().map(|own| upright.snapshot(own)).collect();
        Ok(Estimate { snapshots, reading: Some(upright.reading), ..found })
    })
}

fn reconsider(coded: Coded, found: Estimate, request: Request, progress: Progress) -> Result<Estimate> {
    let (pyramid, blur) = (&Pyramid::of(coded), found.candidates().next().map(|best| best.blur.clone()));
    let (own, map) =
        (blur.as_ref().map_or(1, |blur| length(&blur.middle())), &Map::read(pyramid, progress.part(0.0, 0.0))?);
    let length = map.apparent_length().max(own as f32);
    let mut ranking = Ranking::new(Search { pyramid, map, camera: coded.camera, length, request });
    let given = |blur| Proposal { snapshots: found.snapshots, ..Proposal::new(Family::Given, blur) };
    ranking.add(blur.filter(|_| own > 1).map(given).into_iter().collect(), None, progress.part(0.0, 0.0))?;
    if request.asks_for_field() {
        ranking.run(steps::named(&["rotation"])[0], progress)?;
    }
    let refusal = found.winner.err().filter(|_| !request.asks_for_field() || ranking.refusal().is_some());
    Ok(listed(ranking, refusal, |own| Candidate {
        blur: own.proposal.blur.clone(),
        gain: Some(own.score.gain),
        recipe: None,
        extent: Extent::Whole,
    }))
}

/// The best proposal wins, unless there is a refusal.
fn listed(ranking: Ranking, refusal: Option<Refusal>, candidate: impl FnMut(&Scored) -> Candidate) -> Estimate {
    let (lists, mut all, mut seen) = (ranking.search.request.lists, ranking.sorted(), HashSet::new());
    // Of the best search that went from coarse to fine, if any did.
    let snapshots = all.iter_mut().map(|scored| std::mem::take(&mut scored.proposal.snapshots));
    let snapshots = snapshots.min_by_key(|scales| 2usize.saturating_sub(scales.len())).unwrap_or_default();
    // Two searches can end at the very same blur, and one blur may have been tried under two curves.
    let taps = |own: &Scored| own.proposal.blur.middle().data.iter().map(|tap| tap.to_bits()).collect::<Vec<_>>();
    all.retain(|scored| seen.insert((taps(scored), scored.proposal.family as u8)));
    all.truncate(if lists { usize::MAX } else { 1 });
    let mut all = all.iter().map(candidate);
    let winner = refusal.map_or_else(|| all.next().map_or(Estimate::no_blur().winner, Ok), Err);
    Estimate { winner, losers: all.collect(), snapshots, reading: None }
}
