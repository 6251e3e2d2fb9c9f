//! The part of the residual that one tile of a walk can reach, and the loops over a footprint's taps.

use pulp::Simd;

use super::{DataTerm, Photo};
use crate::blur::{Footprint, GROUP, RUN};
use crate::image::{Plane, Shape};
use crate::runtime::Lanes;
use crate::runtime::simd::lanes_of;
use crate::with_simd;

/// The simpler a window is, the less a proposal costs.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Squared residuals at every pixel that lies in the photo.
    Plain,
    /// Squared residuals, each with a weight.
    Masked,
    /// Another loss, or clipped pixels.
    General,
}

/// A window onto one channel. It may reach beyond the photo, where nothing was seen.
pub struct LocalFit {
    /// `blurred - observed`.
    pub residual: Plane,
    /// Each pixel's `Reading` as a number, times its weight.
    readings: Plane,
    /// The observed values, stabilised.
    targets: Plane,
    pub kind: Kind,
    pub has_clipped: bool,
}

/// The difference on which a data term's loss depends, for a vector of pixels.
pub trait Error: Copy {
    fn of<S: Simd>(self, residual: Lanes<S>, target: Lanes<S>) -> Lanes<S>;

    /// Of the loss, from one such difference to another.
    #[inline(always)]
    fn change<S: Simd>(self, before: Lanes<S>, after: Lanes<S>) -> Lanes<S> {
        (after - before) * (after + before)
    }
}

impl LocalFit {
    pub fn new(
        photo: &Photo,
        channel: usize,
        term: &dyn DataTerm,
        residual: &Plane,
        corner: (isize, isize),
        shape: Shape,
    ) -> Self {
        let (residual, whole) = (residual.window(corner, shape), residual);
        let within = |start: isize, length: usize, limit: usize| start >= 0 && start as usize + length <= limit;
        if term.is_quadratic()
            && photo.readings.is_none()
            && photo.weights.is_none()
            && within(corner.0, shape.0, whole.rows)
            && within(corner.1, shape.1, whole.cols)
        {
            let unused = || Plane::new((0, 0));
            return Self { residual, readings: unused(), targets: unused(), kind: Kind::Plain, has_clipped: false };
        }
        let mut readings = match &photo.readings {
            Some(readings) => readings[channel].window(corner, shape).map(|reading| f32::from(reading as i8)),
            None => Plane::from_rows(shape, |y, row| {
                let inside = |start: isize, limit: usize, length: usize| {
                    (-start).clamp(0, length as isize) as usize
                        ..(limit as isize - start).clamp(0, length as isize) as usize
                };
                if inside(corner.0, whole.rows, shape.0).contains(&y) {
                    row[inside(corner.1, whole.cols, shape.1)].fill(1.0);
                }
            }),
        };
        if let Some(weights) = &photo.weights {
            readings.update(&weights[channel].window(corner, shape), |reading, weight| reading * weight);
        }
        let overlap =
            |start: isize, length: usize, limit: usize| (start + length as isize).min(limit as isize) - start.max(0);
        let inside = overlap(corner.0, shape.0, whole.rows) * overlap(corner.1, shape.1, whole.cols);
        let all_measured = readings.data.iter().filter(|&&reading| reading == 1.0).count() as isize == inside;
        let has_clipped = readings.data.iter().any(|&reading| reading < 0.0);
        let kind = match (term.is_quadratic() && !has_clipped, all_measured) {
            (true, true) => Kind::Plain,
            (true, false) => Kind::Masked,
            (false, _) => Kind::General,
        };
        let targets = match term.is_quadratic() {
            true => Plane::new(shape),
            false => photo.channels[channel].window(corner, shape).map(|value| term.stabilise(value)),
        };
        Self { residual, readings, targets, kind, has_clipped }
    }

    /// The residual's dot product with a footprint.
    #[inline(always)]
    pub fn correlate<S: Simd>(&self, simd: S, at: usize, footprint: &Footprint) -> f32 {
        let residual = footprint.over(&self.residual.data[at..]);
        // Four sums, so that no addition waits for the one before.
        let mut sums = [simd.splat_f32s(0.0); GROUP];
        for (group, runs) in footprint.runs.as_chunks::<GROUP>().0.iter().enumerate() {
            for (index, (sum, run)) in sums.iter_mut().zip(runs).enumerate() {
                for (&tap, &value) in vectors::<S>(&run.0).iter().zip(vectors::<S>(residual.run(group * GROUP + index)))
                {
                    *sum = simd.mul_add_e_f32s(tap, value, *sum);
                }
            }
        }
        let [a, b, c, d] = sums;
        simd.reduce_sum_f32s(simd.add_f32s(simd.add_f32s(a, b), simd.add_f32s(c, d)))
    }

    /// The same with the pixels' weights, and the weighted sum of the squared taps. Not for `Kind::General`.
    #[inline(always)]
    pub fn correlate_measured<S: Simd>(&self, simd: S, at: usize, footprint: &Footprint) -> (f32, f32) {
        let (residuals, readings) =
            (footprint.over(&self.residual.data[at..]), footprint.over(&self.readings.data[at..]));
        let [mut product, mut power] = [Lanes::splat(simd, 0.0); 2];
        for (index, run) in footprint.runs.iter().enumerate() {
            for lane in (0..RUN).step_by(S::F32_LANES) {
                let tap = Lanes::load(simd, &run.0[lane..]);
                let weighted = tap * Lanes::load(simd, &readings.run(index)[lane..]);
                product += weighted * Lanes::load(simd, &residuals.run(index)[lane..]);
                power += weighted * tap;
            }
        }
        (product.sum(), power.sum())
    }

    /// Adds a multiple of a footprint to the residual.
    #[inline(always)]
    pub fn splat<S: Simd>(&mut self, simd: S, at: usize, footprint: &Footprint, amount: f32) {
        let (mut residual, amount) = (footprint.over(&mut self.residual.data[at..]), simd.splat_f32s(amount));
        for (index, run) in footprint.runs.iter().enumerate() {
            for (&tap, value) in vectors::<S>(&run.0).iter().zip(S::as_mut_simd_f32s(residual.run_mut(index)).0) {
                *value = simd.mul_add_e_f32s(tap, amount, *value);
            }
        }
    }

    /// Calls `visit` with the tap, the residual, the target and whether it is clipped, for each pixel that counts.
    pub fn for_each_seen(&self, at: usize, footprint: &Footprint, mut visit: impl FnMut(f32, f32, f32, bool)) {
        let [residuals, readings, targets] =
            [&self.residual, &self.readings, &self.targets].map(|plane| footprint.over(&plane.data[at..]));
        for (index, run) in footprint.runs.iter().enumerate() {
            for (lane, (&tap, &reading)) in run.0.iter().zip(readings.run(index)).enumerate() {
                if tap != 0.0 && reading != 0.0 {
                    visit(tap, residuals.run(index)[lane], targets.run(index)[lane], reading < 0.0);
                }
            }
        }
    }

    /// The change of the summed losses of `error` for a step up and a step down, whatever the readings.
    pub fn changes(&self, at: usize, footprint: &Footprint, step: f32, error: impl Error) -> [f32; 2] {
        if !self.has_clipped {
            return with_simd!(|simd| self.unclipped_changes(simd, at, footprint, step, error));
        }
        let (residuals, readings) =
            (footprint.over(&self.residual.data[at..]), footprint.over(&self.readings.data[at..]));
        let targets = footprint.over(&self.targets.data[at..]);
        with_simd!(|simd| {
            let zero = Lanes::splat(simd, 0.0);
            let mut sums = [zero; 2];
            for (index, run) in footprint.runs.iter().enumerate() {
                for lane in (0..RUN).step_by(lanes_of(simd)) {
                    let (tap, residual) =
                        (Lanes::load(simd, &run.0[lane..]), Lanes::load(simd, &residuals.run(index)[lane..]));
                    let target = Lanes::load(simd, &targets.run(index)[lane..]);
                    // `Reading::counted` as a clamp: open both ways if measured, downwards if clipped, or closed.
                    let reading = Lanes::load(simd, &readings.run(index)[lane..]);
                    let limit = reading * 1e30;
                    let (low, high) = (limit.min(zero - limit), limit.max(zero));
                    let before = error.of(residual, target).max(low).min(high);
                    for (sum, moved) in sums.iter_mut().zip([residual + tap * step, residual - tap * step]) {
                        let after = error.of(moved, target).max(low).min(high);
                        *sum += error.change(before, after) * reading.abs();
                    }
                }
            }
            [sums[0].sum(), sums[1].sum()]
        })
    }

    /// The same without the clamps, which cost a fifth of a proposal. Only a quadratic term has weights, and that has
    /// quicker ways still.
    #[inline(always)]
    fn unclipped_changes<S: Simd>(
        &self,
        simd: S,
        at: usize,
        footprint: &Footprint,
        step: f32,
        error: impl Error,
    ) -> [f32; 2] {
        let [mut up, mut down] = [Lanes::splat(simd, 0.0); 2];
        self.for_each_run(
            simd,
            at,
            footprint,
            #[inline(always)]
            |tap, residual, target| {
                let before = error.of(residual, target);
                up += error.change(before, error.of(residual + tap * step, target));
                down += error.change(before, error.of(residual - tap * step, target));
            },
        );
        [up.sum(), down.sum()]
    }

    /// Calls `visit` with each register of taps, residuals and targets. Taps are zero where the pixel is missing. Not if
    /// any is clipped, or has a weight.
    #[inline(always)]
    pub fn for_each_run<S: Simd>(
        &self,
        simd: S,
        at: usize,
        footprint: &Footprint,
        mut visit: impl FnMut(Lanes<S>, Lanes<S>, Lanes<S>),
    ) {
        let (residuals, readings) =
            (footprint.over(&self.residual.data[at..]), footprint.over(&self.readings.data[at..]));
        let targets = footprint.over(&self.targets.data[at..]);
        for (index, run) in footprint.runs.iter().enumerate() {
            for lane in (0..RUN).step_by(S::F32_LANES) {
                let tap = Lanes::load(simd, &run.0[lane..]) * Lanes::load(simd, &readings.run(index)[lane..]);
                visit(
                    tap,
                    Lanes::load(simd, &residuals.run(index)[lane..]),
                    Lanes::load(simd, &targets.run(index)[lane..]),
                );
            }
        }
    }
}

#[inline(always)]
fn vectors<S: Simd>(run: &[f32; RUN]) -> &[S::f32s] {
    S::as_simd_f32s(run).0
}
