//! The walk over a kernel.
//!
//! With the sharp gradients fixed, the data term is `k'Ak - 2c'k`, where `A` is their autocorrelation and `c` their
//! correlation with the blurred gradients. Keeping `Ak - c` makes a proposal O(1), and an accepted one adds a window
//! of `A`.

use pulp::Simd;

use super::chains::wander;
use super::{Landscape, Schedule};
use crate::image::{Plane, Rect};
use crate::prior::{Pixel, Priors};
use crate::runtime::simd::MAX_LANES;
use crate::runtime::{Progress, Random, Result};
use crate::with_simd;

pub struct KernelFit {
    pub kernel: Plane,
    /// `A` at every offset between two taps: twice the kernel's size less one, with zero in the middle.
    auto: Plane,
    /// `Ak - c`.
    slope: Plane,
    /// `A`'s diagonal.
    power: f32,
}

impl KernelFit {
    pub fn new(kernel: Plane, auto: &Plane, cross: &Plane) -> Self {
        let power = auto[(kernel.rows - 1, kernel.cols - 1)];
        // Rows are padded to whole registers, since a row is too short to afford a scalar tail.
        let auto = auto.window((0, 0), (auto.rows, auto.cols + MAX_LANES));
        let slope = cross.map(|value| -value).window((0, 0), (cross.rows, cross.cols.next_multiple_of(MAX_LANES)));
        let mut fit = Self { kernel: Plane::new(kernel.shape()), auto, slope, power };
        for (y, x, tap) in kernel.indexed().filter(|tap| tap.2 != 0.0) {
            with_simd!(|simd| fit.apply(simd, Pixel { channel: 0, y, x }, tap));
        }
        fit
    }

    /// The change of energy for a step up and a step down at one tap, as a walk would see it.
    pub fn total_changes(&mut self, pixel: Pixel, step: f32, priors: &Priors) -> Result<[f32; 2]> {
        let mut changes = [self.changes(pulp::Scalar, pixel, step)];
        priors.iter().try_for_each(|prior| prior.add_changes(self.values(), &[pixel], step, &mut changes))?;
        Ok(changes[0])
    }

    pub fn walk(&mut self, priors: &Priors, schedule: Schedule, random: &mut Random, progress: Progress) -> Result<()> {
        let taps = self.kernel.data.len() as f32;
        schedule
            .run(0.0, |step, sweeps, _| wander(self, priors, step, (sweeps * taps).ceil() as usize, random, progress))
    }

    /// Without priors the best step at each tap is known, and the walk comes down to coordinate descent.
    /// `charge` is a cost for each unit of a tap's mass.
    pub fn descend(&mut self, charge: &Plane, sweeps: usize, progress: Progress) -> Result<()> {
        // Smaller moves cost as much as any other, and change nothing that survives the clean-up.
        const NEGLIGIBLE: f32 = 1e-3;
        for _ in 0..sweeps {
            let (least, mut moved) = (NEGLIGIBLE * self.kernel.max(), false);
            for y in 0..self.kernel.rows {
                progress.check()?;
                for x in 0..self.kernel.cols {
                    let tap = self.kernel[(y, x)];
                    let amount = (-(self.slope[(y, x)] + charge[(y, x)]) / self.power).max(-tap);
                    if amount.abs() > least {
                        with_simd!(|simd| self.apply(simd, Pixel { channel: 0, y, x }, amount));
                        moved = true;
                    }
                }
            }
            if !moved {
                break;
            }
        }
        Ok(())
    }
}

impl Landscape for KernelFit {
    fn values(&self) -> &[Plane] {
        std::slice::from_ref(&self.kernel)
    }

    fn area(&self) -> Rect {
        Rect::of(self.kernel.shape())
    }

    #[inline(always)]
    fn changes<S: Simd>(&mut self, _: S, Pixel { y, x, .. }: Pixel, step: f32) -> [f32; 2] {
        let (square, cross) = (step * step * self.power, 2.0 * step * self.slope[(y, x)]);
        [square + cross, if self.kernel[(y, x)] < step { f32::INFINITY } else { square - cross }]
    }

    #[inline(always)]
    fn apply<S: Simd>(&mut self, simd: S, Pixel { y, x, .. }: Pixel, amount: f32) {
        let Self { kernel, auto, slope, .. } = self;
        kernel[(y, x)] += amount;
        let (corner, amount) = ((kernel.rows - 1 - y) * auto.cols + kernel.cols - 1 - x, simd.splat_f32s(amount));
        for (slope, window) in slope.data.chunks_exact_mut(slope.cols).zip(auto.data[corner..].chunks(auto.cols)) {
            for (slope, &value) in S::as_mut_simd_f32s(slope).0.iter_mut().zip(S::as_simd_f32s(window).0) {
                *slope = simd.mul_add_e_f32s(value, amount, *slope);
            }
        }
    }
}
