//! The loop: proposers in turn, and their proposals in the order of their scores.

use super::score::{Score, Scorer};
use super::steps::{self, ALWAYS, Step};
use crate::blur::Blur;
use crate::blur::kernel::length;
use crate::image::Rect;
use crate::propose::prediction::PATCHES;
use crate::propose::{Family, Proposal, Search};
use crate::runtime::{Progress, Quality, Result};
use crate::search::cleanup::centred_within;

/// No search goes on for a blur that would gain less than this, in dB, unless the log of its odds is above the second.
pub const LEAST_GAIN: f32 = 1.0;
const LEAST_ODDS: f32 = -2.0;

/// A blur that is expected to gain fewer dB than this is left, however blurred the photo: it is probably the wrong one.
const WORTH_A_CHANGE: f32 = 0.3;

/// The true blur beats even a good estimate, by about this share of its gain. No search wins that.
const OUT_OF_REACH: f32 = 0.3;

/// The score expects that most photos have one kernel. Where the user says otherwise, a field gets a start of so many dB.
const TOLD_TO_VARY: f32 = 1.5;

/// Proposals within so many dB of the best may owe their order to the few patches that they were scored on.
const CLOSE: f32 = 0.8;
const MANY_PATCHES: usize = 16;

/// Of many proposals, the one with the highest score is likely to be overrated. So what a wider search finds must beat the
/// usual search's winner by so many dB.
const CLEAR_LEAD: f32 = 0.8;

/// A photo can vouch for a kernel of this share of its side, less this many pixels. On small crops a longer one loses more
/// than it gains, whatever its score.
const PROVABLE: (f32, f32) = (0.25, 11.0);

pub struct Scored {
    pub proposal: Proposal,
    pub score: Score,
    /// Added to its gain when it is ranked.
    head_start: f32,
}

pub struct Ranking<'a> {
    pub search: Search<'a>,
    pub scorer: Scorer<'a>,
    /// Best first.
    pub all: Vec<Scored>,
}

impl<'a> Ranking<'a> {
    pub fn new(search @ Search { pyramid, camera, length, request }: Search<'a>) -> Self {
        let mut scorer = Scorer::new(pyramid, camera, length);
        scorer.predictor.patches = request.quality.pick(PATCHES / 2, PATCHES, PATCHES);
        Self { search, scorer, all: Vec::new() }
    }

    /// By the steps of the request's quality. The best begins with the balanced ones, so that it only adds proposals.
    pub fn fill(&mut self, progress: Progress) -> Result<()> {
        if self.search.request.quality != Quality::Best {
            self.run(steps::all(self.search.request), progress)?;
            return self.rerank(progress.part(1.0, 1.0));
        }
        self.search.request.quality = Quality::Balanced;
        self.fill(progress.part(0.0, 0.25))?;
        self.all.iter_mut().take(1).for_each(|leader| leader.head_start += CLEAR_LEAD);
        self.search.request.quality = Quality::Best;
        self.run(steps::all(self.search.request), progress.part(0.25, 1.0))
    }

    /// A few patches see little of a field. So many more decide between the close fields and the best single kernel.
    pub fn rerank(&mut self, progress: Progress) -> Result<()> {
        let Some(&Scored { score: leader, .. }) = self.winner() else { return Ok(()) };
        let (most, least) = (self.search.request.quality.pick(1, 3, 3), self.all[0].worth() - CLOSE);
        let close = self.all.iter_mut().take(most).take_while(|own| own.worth() > least);
        let (mut rivals, single): (Vec<_>, _) = close.partition(|own| matches!(own.proposal.blur, Blur::Varying(_)));
        rivals.extend(single.into_iter().take(1));
        if rivals.len() < 2 {
            return Ok(());
        }
        let few = std::mem::replace(&mut self.scorer.predictor.patches, MANY_PATCHES);
        for Scored { proposal, score, .. } in &mut rivals {
            score.gain = self.scorer.score(proposal, &[score.curve], progress)?.gain;
        }
        self.scorer.predictor.patches = few;
        // The score was calibrated on the few patches, so the many decide only the differences.
        let highest = rivals.iter().map(|own| own.score.gain).fold(f32::MIN, f32::max);
        rivals.into_iter().for_each(|own| own.score.gain += leader.gain - highest);
        self.sort();
        Ok(())
    }

    /// Chooses how the best is removed from among all curves, and not only the usual ones. Its rank stays.
    pub fn try_other_curves(&mut self, progress: Progress) -> Result<()> {
        let others = &self.scorer.curves()[self.scorer.usual_curves().len()..];
        if let (Some(Scored { proposal, score, .. }), [_, ..]) = (self.all.first_mut(), others) {
            let Score { curve, restorer, kernel_error, .. } =
                score.or_better(self.scorer.score(proposal, others, progress)?);
            *score = Score { curve, restorer, kernel_error, ..*score };
        }
        Ok(())
    }

    fn sort(&mut self) {
        self.all.sort_by(|a, b| b.worth().total_cmp(&a.worth()));
    }

    pub fn run(&mut self, steps: Vec<Step>, progress: Progress) -> Result<()> {
        let mut done = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            let task = step.proposer.refines().zip(self.all.first().map(|best| best.score.gain.to_bits()));
            if (step.limit == ALWAYS || self.calls_for(step)) && task.is_none_or(|task| !done.contains(&task)) {
                done.extend(task);
                let best = self.all.first().map(|best| &best.proposal);
                let mut proposed = step.proposer.propose(&self.search, best, progress.nth(index, steps.len()))?;
                proposed.retain(|own| self.can_prove(own));
                self.add(proposed, progress)?;
            }
            progress.report(index + 1, steps.len())?;
        }
        Ok(())
    }

    pub fn add(&mut self, proposals: Vec<Proposal>, progress: Progress) -> Result<()> {
        let search = self.search;
        // The scorer has seen no kernel that is far longer than its photo looks blurred.
        for mut proposal in proposals.into_iter().filter(|own| length(&own.blur.middle()) <= search.longest()) {
            let (rows, cols) = proposal.kernel().shape();
            let exceeded = search.request.bound.filter(|most| rows > most.0 || cols > most.1);
            if let (Blur::Uniform(kernels), Some(most)) = (&mut proposal.blur, exceeded) {
                *kernels = centred_within(kernels, most);
            }
            let (mut curves, leader) = (self.scorer.usual_curves(), self.all.first().map(|best| best.score));
            curves.sort_by_key(|&curve| leader.is_some_and(|leader| leader.curve != curve));
            let under = |curves| self.scorer.score(&proposal, curves, progress);
            let mut score = under(&curves[..1])?;
            // The more the leader leaves to gain, the less its curve can be trusted.
            if curves.len() > 1 && leader.is_none_or(|leader| score.gain > leader.gain - leader.headroom.max(0.0)) {
                score = score.or_better(under(&curves[1..])?);
            }
            let is_asked_for =
                search.request.asks_for_field() && matches!(proposal.family, Family::Rotation | Family::Partial);
            let scored = Scored { proposal, score, head_start: 0.0 };
            let head_start = if is_asked_for && scored.passes(&search) { TOLD_TO_VARY } else { 0.0 };
            self.all.push(Scored { head_start, ..scored });
        }
        self.sort();
        Ok(())
    }

    /// Whether the photo is large enough to tell so long a blur from its own shapes, or the user has given a size.
    fn can_prove(&self, proposal: &Proposal) -> bool {
        let side = (Rect::of(self.search.pyramid.shape()).area() as f32).sqrt();
        let is_sized = self.search.request.bound.is_some() || self.search.request.initial.is_some();
        let (rows, cols) = proposal.kernel().shape();
        is_sized || rows.max(cols) as f32 <= PROVABLE.0 * side - PROVABLE.1
    }

    /// Whether enough is left to gain for a step, and even the true blur would be worth removing.
    fn calls_for(&self, step: &Step) -> bool {
        let Some(Scored { proposal, score, .. }) = self.all.first() else { return step.limit.is_finite() };
        let (gain, mut headroom) = (score.gain.max(0.0), score.headroom);
        // A leader that is not believed may be a small part of the blur, so the others have a say in what is left.
        if score.is_doubtful() {
            let totals = self.all.iter().map(|own| own.score.gain.max(0.0) + own.score.headroom);
            headroom = headroom.max(totals.sum::<f32>() / self.all.len() as f32 - gain);
        }
        let is_blurred = gain + headroom > LEAST_GAIN || score.odds > LEAST_ODDS;
        let limit = (step.limit + (step.more)(proposal.family, *score)) * step.proposer.cost(&self.search);
        is_blurred && headroom - OUT_OF_REACH * gain > limit
    }

    /// The best blur, if any is better than none. That shows that the photo is blurred, which is most of the risk.
    pub fn winner(&self) -> Option<&Scored> {
        let is_blurred = self.all.iter().any(|own| own.passes(&self.search));
        self.all.first().filter(|best| best.score.gain > WORTH_A_CHANGE && is_blurred)
    }
}

impl Scored {
    fn worth(&self) -> f32 {
        self.score.gain + self.head_start
    }

    /// Whether it beats "no blur". Where the user vouches for a blur, the risk of a sharp photo does not count.
    fn passes(&self, search: &Search) -> bool {
        let is_vouched_for = search.request.initial.is_some() || search.request.asks_for_field();
        self.score.odds > 0.0 || (is_vouched_for && self.score.gain > LEAST_GAIN)
    }
}
