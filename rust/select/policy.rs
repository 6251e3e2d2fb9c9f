//! The fitted policy, and the costs that turn its predictions into choices. `training/policy/` fits it.

use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use super::steps::STEPS;
use crate::net::{Perceptron, Weights};
use crate::restore::Kind;
use crate::runtime::Quality;

/// A decibel that is lost counts so many times more, and any change to a photo costs so many decibels.
pub const LOSS_WEIGHT: f32 = 4.0;
pub const COST_OF_A_CHANGE: f32 = 0.3;

/// The decibels that one second of one core is to earn.
fn price_of_time(quality: Quality) -> f32 {
    quality.pick(1.2, 0.12, 0.012)
}

static CURRENT: LazyLock<RwLock<Arc<Policy>>> =
    LazyLock::new(|| RwLock::new(Arc::new(Policy::load(include_bytes!("../weights/policy.safetensors")))));

/// Each is an ensemble, whose mean errs less on photos that are unlike those it has seen.
pub struct Policy {
    judges: Vec<Perceptron>,
    planners: Vec<Perceptron>,
}

/// What is expected of removing one blur, in dB.
#[derive(Debug, Clone, Copy)]
pub struct Score {
    /// Less the weight of what it may lose.
    pub gain: f32,
    /// If a loss counted no more than a gain.
    pub mean_gain: f32,
    pub restorer: Kind,
}

impl Score {
    /// Above zero, the photo is better changed than left.
    pub fn worth(self) -> f32 {
        self.gain - COST_OF_A_CHANGE
    }
}

/// What is expected of going on.
pub struct Outlook {
    /// Each step's reservation value (Weitzman 1979), if what it adds to the best worth is exponentially distributed. It is
    /// positive if the step pays for its time. Of two that add as much, the cheaper ranks far higher, since the other can
    /// still follow it.
    pub priorities: Vec<f32>,
    /// Whether the photo more likely than not has a blur that was not meant.
    pub is_blurred: bool,
}

impl Policy {
    fn load(file: &[u8]) -> Self {
        let weights = Weights::new(file);
        Self { judges: Perceptron::ensemble(&weights, "judges"), planners: Perceptron::ensemble(&weights, "planners") }
    }

    pub fn current() -> Arc<Self> {
        CURRENT.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// So that training can run the product with weights that it has just fitted.
    pub fn replace(file: &[u8]) {
        *CURRENT.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(Self::load(file));
    }

    /// By the better restorer. Where the user vouches for a blur, a loss counts no more than a gain.
    pub fn score(&self, features: &[f32], allows_energy: bool, is_vouched_for: bool) -> Score {
        let outputs: Vec<Vec<f32>> = self.judges.iter().map(|judge| judge.run(features)).collect();
        let weight = if is_vouched_for { 0.0 } else { LOSS_WEIGHT };
        let by = |restorer: Kind, at: usize| {
            let mean_gain = mean(&outputs, |own| own[at]);
            Score { gain: mean_gain - weight * mean(&outputs, |own| amount(own[at + 1])), mean_gain, restorer }
        };
        let (trained, energy) = (by(Kind::Learned, 0), by(Kind::Energy, 2));
        if allows_energy && energy.gain > trained.gain { energy } else { trained }
    }

    pub fn outlook(&self, state: &[f32], quality: Quality) -> Outlook {
        let outputs: Vec<Vec<f32>> = self.planners.iter().map(|planner| planner.run(state)).collect();
        let priority = |step: usize| {
            let added = mean(&outputs, |own| amount(own[step]));
            let seconds = mean(&outputs, |own| own[STEPS.len() + step].exp());
            added * (added / (price_of_time(quality) * seconds)).ln()
        };
        let is_blurred = mean(&outputs, |own| own[2 * STEPS.len()]) > 0.0;
        Outlook { priorities: (0..STEPS.len()).map(priority).collect(), is_blurred }
    }
}

fn mean(outputs: &[Vec<f32>], of: impl Fn(&[f32]) -> f32) -> f32 {
    outputs.iter().map(|own| of(own)).sum::<f32>() / outputs.len() as f32
}

/// Losses and improvements are never negative, so they are predicted through a softplus.
fn amount(output: f32) -> f32 {
    output.max(0.0) + (-output.abs()).exp().ln_1p()
}
