//! A loss of the user's own, of which nothing is known but its values.

use std::cell::RefCell;
use std::sync::Arc;

use super::{DataTerm, LocalFit};
use crate::blur::Footprint;

/// From blurred and observed values to their losses. One that fails must stop the run by itself, and give zeros.
pub type LossFunction = Arc<dyn Fn(&[f32], &[f32], &mut [f32]) + Send + Sync>;

/// Slopes are taken between values this far to either side.
const NUDGE: f32 = 2e-4;
/// The proximal step is sought among this many values, and then around the best of them, in so many rounds.
const GRID: usize = 9;
const ROUNDS: usize = 4;

#[derive(Clone)]
pub struct Custom {
    function: LossFunction,
    /// The factors from the user's values to those that it is asked about, and the further one for residuals.
    gain: f32,
    leniency: f32,
}

thread_local! {
    /// For `changes`: the blurred values, the observed ones, and the losses.
    static SCRATCH: RefCell<[Vec<f32>; 3]> = RefCell::default();
}

impl Custom {
    pub fn new(function: LossFunction) -> Self {
        Self { function, gain: 1.0, leniency: 1.0 }
    }

    /// The losses of `N` values for each pixel, pixel by pixel.
    fn tried<const N: usize>(&self, observed: &[f32], values: impl Iterator<Item = [f32; N]>) -> Vec<f32> {
        let (blurred, observed): (Vec<f32>, Vec<f32>) =
            (values.flatten().collect(), observed.iter().flat_map(|&value| [value; N]).collect());
        let mut losses = vec![0.0; blurred.len()];
        self.losses(&blurred, &observed, &mut losses);
        losses
    }

    /// Half the loss's slope, which for squares is the residual.
    fn pulls(&self, observed: &[f32], blurred: impl Iterator<Item = f32>) -> Vec<f32> {
        let nudge = NUDGE * self.gain * self.leniency;
        let losses = self.tried(observed, blurred.map(|value| [value + nudge, value - nudge]));
        losses.as_chunks().0.iter().map(|[above, below]| (above - below) / (4.0 * nudge)).collect()
    }
}

impl DataTerm for Custom {
    fn allows_outliers(&self) -> bool {
        true
    }

    fn losses(&self, blurred: &[f32], observed: &[f32], out: &mut [f32]) {
        let stretch = self.gain * self.leniency;
        if (self.gain, self.leniency) == (1.0, 1.0) {
            return (self.function)(blurred, observed, out);
        }
        let own = |(blurred, observed): (&f32, &f32)| observed / self.gain + (blurred - observed) / stretch;
        let blurred: Vec<f32> = blurred.iter().zip(observed).map(own).collect();
        (self.function)(&blurred, &observed.iter().map(|value| value / self.gain).collect::<Vec<_>>(), out);
        out.iter_mut().for_each(|loss| *loss *= stretch * stretch);
    }

    fn changes(&self, fit: &LocalFit, at: usize, footprint: &Footprint, step: f32) -> [f32; 2] {
        SCRATCH.with_borrow_mut(|[blurred, observed, losses]| {
            blurred.clear();
            observed.clear();
            fit.for_each_seen(at, footprint, |tap, residual, target, is_clipped| {
                let most = if is_clipped { target } else { f32::INFINITY };
                blurred.extend([0.0, step, -step].map(|moved| (target + residual + moved * tap).min(most)));
                observed.extend([target; 3]);
            });
            losses.resize(blurred.len(), 0.0);
            self.losses(blurred, observed, losses);
            let add = |[up, down]: [f32; 2], [now, above, below]: &[f32; 3]| [up + (above - now), down + (below - now)];
            losses.as_chunks().0.iter().fold([0.0; 2], add)
        })
    }

    /// A convex loss has it within its slope of the anchor. Any other may have it as far off as the observed value.
    fn proximal(&self, observed: &[f32], anchors: &[f32], stiffness: f32, out: &mut [f32]) {
        let pulls = self.pulls(observed, anchors.iter().copied());
        let bracket = |((&observed, &anchor), pull): ((&f32, &f32), f32)| {
            let gap = (observed - anchor).abs();
            let farthest = anchor - (pull / stiffness).max(-gap - self.gain).min(gap + self.gain);
            (anchor.min(observed).min(farthest), anchor.max(observed).max(farthest))
        };
        let mut brackets: Vec<(f32, f32)> = observed.iter().zip(anchors).zip(pulls).map(bracket).collect();
        let grid = |(low, high): (f32, f32)| -> [f32; GRID] {
            std::array::from_fn(|index| low + (high - low) * index as f32 / (GRID - 1) as f32)
        };
        for _ in 0..ROUNDS {
            let losses = self.tried(observed, brackets.iter().copied().map(grid));
            let pixels = brackets.iter_mut().zip(losses.as_chunks::<GRID>().0).zip(anchors).zip(&mut *out);
            for (((bracket, losses), anchor), out) in pixels {
                let values = grid(*bracket);
                let cost = |index: &usize| losses[*index] + stiffness * (values[*index] - anchor).powi(2);
                let best = (0..GRID).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
                (*out, *bracket) = (values[best], (values[best.saturating_sub(1)], values[(best + 1).min(GRID - 1)]));
            }
        }
    }

    fn downweight(&self, observed: &[f32], residuals: &mut [f32]) {
        let pulls = self.pulls(observed, observed.iter().zip(&*residuals).map(|(value, residual)| value + residual));
        for (residual, pull) in residuals.iter_mut().zip(pulls) {
            *residual = pull.max(residual.min(0.0)).min(residual.max(0.0));
        }
    }

    fn scaled(&self, gain: f32, leniency: f32) -> Arc<dyn DataTerm> {
        Arc::new(Self { gain: gain * self.gain, leniency: leniency * self.leniency, ..self.clone() })
    }
}
