//! The outer loop of the walk: the size of a step, and when to stop.

use super::Tally;
use crate::runtime::Result;

const PATIENT: f32 = 80.0;

#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    /// The first step.
    pub step: f32,
    /// The step is multiplied by `shrink` after a round that accepts less than `acceptance` of its proposals.
    pub shrink: f32,
    pub acceptance: f32,
    /// Proposals per pixel in one round, and the most in all.
    pub round: f32,
    pub sweeps: f32,
    /// Stop when a sweep at a small step gains less than this share of the energy. Zero never does.
    pub stall: f32,
    /// The walk has settled when both its step and its acceptance are below this.
    pub settled: f32,
    /// The size of the values, which the paper's limit on the step takes to be one.
    pub range: f32,
}

/// What a user has set of a schedule.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tuning {
    pub sweeps: Option<f32>,
    pub step: Option<f32>,
    pub acceptance: Option<f32>,
    pub shrink: Option<f32>,
    pub tolerance: Option<f32>,
}

impl Schedule {
    pub fn tuned(self, tuning: Tuning) -> Self {
        Self {
            sweeps: tuning.sweeps.unwrap_or(self.sweeps),
            step: tuning.step.unwrap_or(self.step),
            acceptance: tuning.acceptance.unwrap_or(self.acceptance),
            shrink: tuning.shrink.unwrap_or(self.shrink),
            settled: tuning.tolerance.unwrap_or(self.settled),
            ..self
        }
    }

    /// Xiao et al. 2015, section III-A.
    pub const XIAO: Self = Self {
        step: 0.02,
        shrink: 0.5,
        acceptance: 0.1,
        round: 1.0,
        sweeps: 20.0,
        stall: 0.0,
        settled: 0.001,
        range: 1.0,
    };

    /// Gregson et al. 2013. A walk of more than `PATIENT` sweeps keeps its large steps for longer than theirs, since
    /// small ones cannot break up the flat patches that total variation leaves.
    pub fn gregson(sweeps: f32) -> Self {
        let haste = (PATIENT / sweeps).min(1.0);
        Self { step: 0.05, shrink: 0.75f32.powf(haste), acceptance: 0.075 * haste.sqrt(), sweeps, ..Self::XIAO }
    }

    /// Calls `round` with a step, the sweeps to make and the sweeps made before, until the walk ends.
    pub(super) fn run(self, energy: f64, mut round: impl FnMut(f32, f32, f32) -> Result<Tally>) -> Result<()> {
        let (mut step, mut done) = (self.step, 0.0);
        while done < self.sweeps {
            let sweeps = self.round.min(self.sweeps - done);
            let tally = round(step * self.range, sweeps, done)?;
            done += sweeps;
            let shrinks = tally.acceptance() < self.acceptance;
            // A step that is too large gains little as well, and that is no reason to stop.
            let stalled = tally.gain < f64::from(self.stall * sweeps) * energy && (!shrinks || step < self.settled);
            if stalled || (step < self.settled && tally.acceptance() < self.settled) {
                break;
            }
            // Below this, a step would be lost in the rounding of the value that it is added to.
            if shrinks && step > 1e-6 {
                step *= self.shrink;
            } else if shrinks {
                break;
            }
        }
        Ok(())
    }
}
