//! The loop: proposers in turn, and their candidates in the order of their scores.

use super::score::Score;
use crate::blur::Blur;
use crate::blur::kernel::length;
use crate::propose::{ALWAYS, Candidate, Plan, Search, Source, Step, plan};
use crate::runtime::{Progress, Quality, Result};

/// No search goes on for a blur that would gain less than this, in dB, unless the log of its odds is above the second.
pub const LEAST_GAIN: f32 = 1.0;
const LEAST_ODDS: f32 = -2.0;

/// A blur that is expected to gain fewer dB than this is left, however blurred the photo: it is probably the wrong one.
const WORTH_A_CHANGE: f32 = 0.3;

/// The true blur beats even a good estimate, by about this share of its gain. No search wins that.
const OUT_OF_REACH: f32 = 0.3;

/// The score expects that most photos have one kernel. Where the user says otherwise, a field gets a start of so many dB.
const TOLD_TO_VARY: f32 = 1.5;

/// Candidates within so many dB of the best may owe their order to the few parts that they were scored on.
const CLOSE: f32 = 0.8;
const MANY_PARTS: usize = 16;

/// Of many candidates, the one with the highest score is likely to be overrated. So what a wider search finds must beat the
/// usual search's winner by so many dB.
const CLEAR_LEAD: f32 = 0.8;

pub struct Scored {
    pub candidate: Candidate,
    pub score: Score,
    /// Added to its gain when it is ranked.
    head_start: f32,
}

/// Best first.
#[derive(Default)]
pub struct Ranking(pub Vec<Scored>);

impl Ranking {
    /// By the plan of the request's quality. The best begins with the balanced one, so that it only adds candidates.
    pub fn of(search: &mut Search, progress: Progress) -> Result<Self> {
        if search.request.quality != Quality::Best {
            return Self::default()
                .run(search, plan(search.request), progress)?
                .rerank(search, progress.part(1.0, 1.0));
        }
        search.request.quality = Quality::Balanced;
        let mut usual = Self::of(search, progress.part(0.0, 0.25))?;
        usual.0.iter_mut().take(1).for_each(|leader| leader.head_start += CLEAR_LEAD);
        search.request.quality = Quality::Best;
        usual.run(search, plan(search.request), progress.part(0.25, 1.0))
    }

    /// A few parts see little of a field. So many more decide between the close fields and the best single kernel.
    pub fn rerank(mut self, search: &Search, progress: Progress) -> Result<Self> {
        let Some(&Scored { score: leader, .. }) = self.winner(search) else { return Ok(self) };
        let (most, least) = (search.request.quality.pick(1, 3, 3), self.0[0].worth() - CLOSE);
        let close = self.0.iter_mut().take(most).take_while(|own| own.worth() > least);
        let (mut rivals, single): (Vec<_>, _) = close.partition(|own| matches!(own.candidate.blur, Blur::Varying(_)));
        rivals.extend(single.into_iter().take(1));
        if rivals.len() < 2 {
            return Ok(self);
        }
        let scorer = search.scorer.clone().on_parts(MANY_PARTS);
        for Scored { candidate, score, .. } in &mut rivals {
            score.gain = scorer.score(&candidate.blur, candidate.free_taps(), &[score.curve], progress)?.gain;
        }
        // The score was calibrated on the few parts, so the many decide only the differences.
        let highest = rivals.iter().map(|own| own.score.gain).fold(f32::MIN, f32::max);
        rivals.into_iter().for_each(|own| own.score.gain += leader.gain - highest);
        self.sort();
        Ok(self)
    }

    fn sort(&mut self) {
        self.0.sort_by(|a, b| b.worth().total_cmp(&a.worth()));
    }

    pub fn run(mut self, search: &Search, plan: Plan, progress: Progress) -> Result<Self> {
        let mut done = Vec::new();
        for (index, step) in plan.iter().enumerate() {
            let task = step.proposer.refines().zip(self.0.first().map(|best| best.score.gain.to_bits()));
            if (step.limit == ALWAYS || self.calls_for(step, search)) && task.is_none_or(|task| !done.contains(&task)) {
                done.extend(task);
                let best = self.0.first().map(|best| &best.candidate);
                let mut proposed = step.proposer.propose(search, best, progress.nth(index, plan.len()))?;
                proposed.retain(|own| search.can_prove(own));
                self.add(search, proposed, progress)?;
            }
            progress.report(index + 1, plan.len())?;
        }
        Ok(self)
    }

    pub fn add(&mut self, search: &Search, candidates: Vec<Candidate>, progress: Progress) -> Result<()> {
        // The scorer has seen no kernel that is far longer than its photo looks blurred.
        for candidate in candidates.into_iter().filter(|own| length(&own.blur.middle()) <= search.longest()) {
            let (mut curves, leader) = (search.scorer.usual_curves(), self.0.first().map(|best| best.score));
            curves.sort_by_key(|&curve| leader.is_some_and(|leader| leader.curve != curve));
            let under = |curves| search.scorer.score(&candidate.blur, candidate.free_taps(), curves, progress);
            let mut score = under(&curves[..1])?;
            // The more the leader leaves to gain, the less its curve can be trusted.
            if curves.len() > 1 && leader.is_none_or(|leader| score.gain > leader.gain - leader.headroom.max(0.0)) {
                score = score.or_better(under(&curves[1..])?);
            }
            let is_asked_for =
                search.request.varying == Some(true) && matches!(candidate.source, Source::Rotation | Source::Partial);
            let scored = Scored { candidate, score, head_start: 0.0 };
            let head_start = if is_asked_for && scored.passes(search) { TOLD_TO_VARY } else { 0.0 };
            self.0.push(Scored { head_start, ..scored });
        }
        self.sort();
        Ok(())
    }

    /// Whether enough is left to gain for a step, and even the true blur would be worth removing.
    fn calls_for(&self, step: &Step, search: &Search) -> bool {
        let Some(Scored { candidate, score, .. }) = self.0.first() else { return step.limit.is_finite() };
        let (gain, mut headroom) = (score.gain.max(0.0), score.headroom);
        // A leader that is not believed may be a small part of the blur, so the others have a say in what is left.
        if score.is_doubtful() {
            let totals = self.0.iter().map(|own| own.score.gain.max(0.0) + own.score.headroom);
            headroom = headroom.max(totals.sum::<f32>() / self.0.len() as f32 - gain);
        }
        let is_blurred = gain + headroom > LEAST_GAIN || score.odds > LEAST_ODDS;
        let limit = (step.limit + (step.more)(candidate.source, *score)) * step.proposer.cost(search);
        is_blurred && headroom - OUT_OF_REACH * gain > limit
    }

    /// The best blur, if any is better than none. That shows that the photo is blurred, which is most of the risk.
    pub fn winner(&self, search: &Search) -> Option<&Scored> {
        self.0.first().filter(|best| best.score.gain > WORTH_A_CHANGE && self.0.iter().any(|own| own.passes(search)))
    }
}

impl Scored {
    fn worth(&self) -> f32 {
        self.score.gain + self.head_start
    }

    /// Whether it beats "no blur". Where the user vouches for a blur, the risk of a sharp photo does not count.
    fn passes(&self, search: &Search) -> bool {
        let is_vouched_for = search.request.initial.is_some() || search.request.varying == Some(true);
        self.score.odds > 0.0 || (is_vouched_for && self.score.gain > LEAST_GAIN)
    }
}
