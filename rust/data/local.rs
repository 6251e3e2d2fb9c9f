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
    /// Squared residuals at some of them.
    Masked,
    /// A curve, or clipped pixels.
    General,
}

/// A window onto one channel. It may reach beyond the photo, where nothing was seen.
pub struct LocalFit {
    /// `blurred - observed`.
    pub residual: Plane,
    /// Each pixel's `Reading`, as a number.
    readings: Plane,
    /// The observed values, stabilised.
    targets: Plane,
    pub kind: Kind,
}

/// The difference that a data term squares, for a vector of pixels.
pub trait Error: Copy {
    fn of<S: Simd>(self, residual: Lanes<S>, target: Lanes<S>) -> Lanes<S>;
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
        if term.is_linear()
            && photo.readings.is_none()
            && within(corner.0, shape.0, whole.rows)
            && within(corner.1, shape.1, whole.cols)
        {
            let unused = || Plane::new((0, 0));
            return Self { residual, readings: unused(), targets: unused(), kind: Kind::Plain };
        }
        let readings = match &photo.readings {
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
        let overlap =
            |start: isize, length: usize, limit: usize| (start + length as isize).min(limit as isize) - start.max(0);
        let inside = overlap(corner.0, shape.0, whole.rows) * overlap(corner.1, shape.1, whole.cols);
        let all_measured = readings.data.iter().filter(|&&reading| reading == 1.0).count() as isize == inside;
        let kind = match (term.is_linear() && !readings.data.contains(&-1.0), all_measured) {
            (true, true) => Kind::Plain,
            (true, false) => Kind::Masked,
            (false, _) => Kind::General,
        };
        let targets = match term.is_linear() {
            true => Plane::new(shape),
            false => photo.channels[channel].window(corner, shape).map(|value| term.stabilise(value)),
        };
        Self { residual, readings, targets, kind }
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

    /// The same over the measured pixels alone, and the sum of the squared taps there. Not for `Kind::General`.
    #[inline(always)]
    pub fn correlate_measured<S: Simd>(&self, simd: S, at: usize, footprint: &Footprint) -> (f32, f32) {
        let (residuals, readings) =
            (footprint.over(&self.residual.data[at..]), footprint.over(&self.readings.data[at..]));
        let [mut product, mut power] = [Lanes::splat(simd, 0.0); 2];
        for (index, run) in footprint.runs.iter().enumerate() {
            for lane in (0..RUN).step_by(S::F32_LANES) {
                let tap = Lanes::load(simd, &run.0[lane..]) * Lanes::load(simd, &readings.run(index)[lane..]);
                product += tap * Lanes::load(simd, &residuals.run(index)[lane..]);
                power += tap * tap;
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

    /// The change of the summed squares of `error` for a step up and a step down, whatever the readings.
    pub fn changes(&self, at: usize, footprint: &Footprint, step: f32, error: impl Error) -> [f32; 2] {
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
                    // `Reading::counted` as a clamp: open both ways for 1, downwards for -1, closed for 0.
                    let limit = Lanes::load(simd, &readings.run(index)[lane..]) * f32::MAX;
                    let (low, high) = (limit.min(zero - limit), limit.max(zero));
                    let before = error.of(residual, target).max(low).min(high);
                    for (sum, moved) in sums.iter_mut().zip([residual + tap * step, residual - tap * step]) {
                        let after = error.of(moved, target).max(low).min(high);
                        *sum += (after - before) * (after + before);
                    }
                }
            }
            [sums[0].sum(), sums[1].sum()]
        })
    }
}

#[inline(always)]
fn vectors<S: Simd>(run: &[f32; RUN]) -> &[S::f32s] {
    S::as_simd_f32s(run).0
}
