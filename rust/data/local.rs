//! The part of the residual that one tile of a walk can reach, and the loops over a footprint's taps.

use pulp::{Arch, Simd, WithSimd};

use super::{DataTerm, Photo};
use crate::blur::{Footprint, GROUP, RUN};
use crate::image::{Plane, Shape};
use crate::runtime::simd;

/// A window onto one channel. It may reach beyond the photo, where nothing was seen.
pub struct LocalFit {
    /// `blurred - observed`.
    pub residual: Plane,
    /// Each pixel's `Reading`, as a number.
    readings: Plane,
    /// The observed values, stabilised.
    targets: Plane,
    /// Whether every pixel that lies in the photo was measured.
    pub all_measured: bool,
    arch: Arch,
}

/// The difference that a data term squares, for a vector of pixels.
pub trait Error: Copy {
    fn of<S: Simd>(self, simd: S, residual: S::f32s, target: S::f32s) -> S::f32s;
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
            return Self { residual, readings: unused(), targets: unused(), all_measured: true, arch: simd::arch() };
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
        let observed = photo.channels[channel].window(corner, shape);
        let targets = if term.is_linear() { observed } else { observed.map(|value| term.stabilise(value)) };
        Self { residual, readings, targets, all_measured, arch: simd::arch() }
    }

    /// The residual's dot product with a footprint.
    #[inline]
    pub fn correlate(&self, at: usize, footprint: &Footprint) -> f32 {
        self.arch.dispatch(Correlate(&self.residual.data[at..], footprint))
    }

    /// Adds a multiple of a footprint to the residual.
    #[inline]
    pub fn splat(&mut self, at: usize, footprint: &Footprint, amount: f32) {
        self.arch.dispatch(Splat(&mut self.residual.data[at..], footprint, amount));
    }

    /// The change of the summed squares of `error` for a step up and a step down, whatever the readings.
    #[inline]
    pub fn changes(&self, at: usize, footprint: &Footprint, step: f32, error: impl Error) -> [f32; 2] {
        self.arch.dispatch(Changes { fit: self, at, footprint, step, error })
    }
}

#[inline(always)]
fn vectors<S: Simd>(values: &[f32], offset: usize) -> &[S::f32s] {
    S::as_simd_f32s(&values[offset..offset + RUN]).0
}

struct Correlate<'a>(&'a [f32], &'a Footprint);

impl WithSimd for Correlate<'_> {
    type Output = f32;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f32 {
        let Self(residual, footprint) = self;
        assert!(footprint.end() <= residual.len());
        // Four sums, so that no addition waits for the one before.
        let mut sums = [simd.splat_f32s(0.0); GROUP];
        for (runs, offsets) in
            footprint.runs.as_chunks::<GROUP>().0.iter().zip(footprint.offsets().as_chunks::<GROUP>().0)
        {
            for ((sum, run), &offset) in sums.iter_mut().zip(runs).zip(offsets) {
                // SAFETY: no run reaches beyond the footprint's end, which was checked above.
                let values = unsafe { residual.get_unchecked(offset..offset + RUN) };
                for (&tap, &value) in vectors::<S>(&run.0, 0).iter().zip(vectors::<S>(values, 0)) {
                    *sum = simd.mul_add_e_f32s(tap, value, *sum);
                }
            }
        }
        let [a, b, c, d] = sums;
        simd.reduce_sum_f32s(simd.add_f32s(simd.add_f32s(a, b), simd.add_f32s(c, d)))
    }
}

struct Splat<'a>(&'a mut [f32], &'a Footprint, f32);

impl WithSimd for Splat<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(residual, footprint, amount) = self;
        let amount = simd.splat_f32s(amount);
        for (run, &offset) in footprint.runs.iter().zip(footprint.offsets()) {
            let values = S::as_mut_simd_f32s(&mut residual[offset..offset + RUN]).0;
            for (&tap, value) in vectors::<S>(&run.0, 0).iter().zip(values) {
                *value = simd.mul_add_e_f32s(tap, amount, *value);
            }
        }
    }
}

struct Changes<'a, E> {
    fit: &'a LocalFit,
    at: usize,
    footprint: &'a Footprint,
    step: f32,
    error: E,
}

impl<E: Error> WithSimd for Changes<'_, E> {
    type Output = [f32; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f32; 2] {
        let Self { fit, at, footprint, step, error } = self;
        let (zero, huge) = (simd.splat_f32s(0.0), simd.splat_f32s(f32::MAX));
        let steps = [simd.splat_f32s(step), simd.splat_f32s(-step)];
        let mut sums = [zero; 2];
        for (run, &offset) in footprint.runs.iter().zip(footprint.offsets()) {
            let residuals = vectors::<S>(&fit.residual.data, at + offset);
            let readings = vectors::<S>(&fit.readings.data, at + offset);
            let targets = vectors::<S>(&fit.targets.data, at + offset);
            for (index, &tap) in vectors::<S>(&run.0, 0).iter().enumerate() {
                // `Reading::counted` as a clamp: open both ways for 1, downwards for -1, closed for 0.
                let limit = simd.mul_f32s(readings[index], huge);
                let (low, high) = (simd.min_f32s(limit, simd.sub_f32s(zero, limit)), simd.max_f32s(limit, zero));
                let before = error.of(simd, residuals[index], targets[index]);
                let before = simd.min_f32s(simd.max_f32s(before, low), high);
                for (sum, &step) in sums.iter_mut().zip(&steps) {
                    let after = error.of(simd, simd.mul_add_e_f32s(tap, step, residuals[index]), targets[index]);
                    let after = simd.min_f32s(simd.max_f32s(after, low), high);
                    *sum = simd.mul_add_e_f32s(simd.sub_f32s(after, before), simd.add_f32s(after, before), *sum);
                }
            }
        }
        [simd.reduce_sum_f32s(sums[0]), simd.reduce_sum_f32s(sums[1])]
    }
}
