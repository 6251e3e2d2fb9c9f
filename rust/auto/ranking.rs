//! The loop: proposers in turn, and their candidates in the order of their scores.

use super::propose::{ALWAYS, Candidate, Plan, Search, Step};
use super::score::Score;
use crate::blur::Blur;
use crate::blur::kernel::length;
use crate::runtime::{Progress, Result};

/// The score of "no blur": a smaller gain than this, in dB, is not worth the risk.
pub const LEAST_GAIN: f32 = 1.0;
/// Above this much noise the risk falls, since the restorer also gains by removing that.
const NOISY: f32 = 0.02;
/// It falls to this share for a blur that leaves no headroom, since that is about the true one.
const SURE: f32 = 0.6;

/// The true blur beats even a good estimate, by about this share of its gain. No search wins that.
const OUT_OF_REACH: f32 = 0.3;

/// A candidate is tried under another curve than the leader's only if it comes within so many dB of the leader.
const CLOSE: f32 = 0.5;

/// The score expects that most photos have one kernel. Where the user says otherwise, a field gets a start of so many dB.
const TOLD_TO_VARY: f32 = 1.0;

pub struct Scored {
    pub candidate: Candidate,
    pub score: Score,
}

/// Best first.
#[derive(Default)]
pub struct Ranking(pub Vec<Scored>);

impl Ranking {
    pub fn run(mut self, search: &Search, plan: Plan, progress: Progress) -> Result<Self> {
        for (index, step) in plan.iter().enumerate() {
            if step.limit == ALWAYS
                || self.0.first().map_or(step.limit.is_finite(), |best| best.calls_for(step, search))
            {
                let best = self.0.first().map(|best| &best.candidate);
                let proposed = step.proposer.propose(search, best, progress.nth(index, plan.len()))?;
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
            if curves.len() > 1 && leader.is_none_or(|leader| score.gain > leader.gain - CLOSE) {
                score = score.or_better(under(&curves[1..])?);
            }
            self.0.push(Scored { candidate, score });
        }
        let worth = |Scored { candidate, score }: &Scored| {
            let is_asked_for = search.request.varying == Some(true) && matches!(candidate.blur, Blur::Varying(_));
            score.gain + if is_asked_for && score.gain > LEAST_GAIN { TOLD_TO_VARY } else { 0.0 }
        };
        self.0.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
        Ok(())
    }

    /// Without the fields that hide a single kernel which passes, and are too risky to pass themselves.
    pub fn without_risky_fields(mut self, search: &Search) -> Self {
        let is_risky = |scored: &&Scored| matches!(scored.candidate.blur, Blur::Varying(_)) && !scored.passes(search);
        let count = self.0.iter().take_while(is_risky).count();
        if self.0.get(count).is_some_and(|next| next.passes(search)) {
            self.0.drain(..count);
        }
        self
    }

    /// The best blur, if it is better than none.
    pub fn winner(&self, search: &Search) -> Option<&Scored> {
        self.0.first().filter(|best| best.passes(search))
    }
}

fn least_gain(search: &Search) -> f32 {
    LEAST_GAIN * (NOISY / search.observation.noise.white).min(1.0).powi(2)
}

impl Scored {
    /// Whether, as the best, it leaves enough to gain for a step, and even the true blur would be worth removing.
    fn calls_for(&self, step: &Step, search: &Search) -> bool {
        let (gain, headroom) = (self.score.gain.max(0.0), self.score.headroom);
        let is_worth_it = headroom - OUT_OF_REACH * gain > step.limit && gain + headroom > least_gain(search);
        is_worth_it && (step.follows)(self.candidate.source, self.score.gain)
    }

    fn passes(&self, search: &Search) -> bool {
        let is_vouched_for = search.request.initial.is_some() || search.request.varying == Some(true);
        let doubt = (SURE + (1.0 - SURE) * self.score.headroom.clamp(0.0, 1.0)) * self.score.risk;
        self.score.gain > least_gain(search) * if is_vouched_for { 1.0 } else { doubt }
    }
}
