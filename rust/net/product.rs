//! The networks' matrix product: a few pixels' sums stay in registers while the weights stream past.

use pulp::Simd;
use serde::Deserialize;

use super::LEAK;
use crate::runtime::Lanes;
use crate::runtime::simd::{avx512, dispatch_to};
use crate::with_simd;

/// Of some windows of features with one matrix of weights.
pub struct Product<'a> {
    /// From the first window's corner on, and the distances to the next row and the next window.
    pub input: &'a [f32],
    pub pitch: usize,
    pub advance: usize,
    /// The window's rows, and the values in each.
    pub side: usize,
    pub span: usize,
    /// The outputs are innermost, and fill whole registers.
    pub weights: &'a [f32],
    pub outputs: usize,
    /// The number of windows, and the distance between their results.
    pub count: usize,
    pub step: usize,
    /// Without one, the sums replace what was there.
    pub finish: Option<Finish<'a>>,
}

/// A layer's result, or its sigmoid, is added to what is there or multiplies it, and the total may be rectified.
#[derive(Clone, Copy, Deserialize)]
pub struct Ending {
    pub sigmoid: bool,
    pub multiplies: bool,
    pub rectifies: bool,
}

#[derive(Clone, Copy)]
pub struct Finish<'a> {
    bias: &'a [f32],
    ending: Ending,
    slope: f32,
}

impl Ending {
    /// Below zero.
    pub fn slope(self) -> f32 {
        if self.rectifies { LEAK } else { 1.0 }
    }

    pub fn with(self, bias: &[f32]) -> Finish<'_> {
        Finish { bias, ending: self, slope: self.slope() }
    }
}

impl Finish<'_> {
    /// Of the sums of the outputs from `first` on.
    #[inline(always)]
    pub fn apply<S: Simd>(self, sums: Lanes<S>, first: usize, out: &mut [f32]) {
        let (own, base) = (sums + Lanes::load(sums.simd, &self.bias[first..]), Lanes::load(sums.simd, out));
        let own = if self.ending.sigmoid { own.sigmoid() } else { own };
        let total = if self.ending.multiplies { own * base } else { own + base };
        total.max(total * self.slope).store(out);
    }
}

impl Product<'_> {
    /// `widest` allows AVX-512, where the processor has it.
    pub fn run(&self, widest: bool, out: &mut [f32]) {
        let done = avx512().filter(|_| widest).map_or(0, |simd| {
            dispatch_to(
                simd,
                #[inline(always)]
                || self.add_widest(simd, out),
            )
        });
        with_simd!(|simd| self.add(simd, done, out));
    }

    /// The outputs that fill whole registers of AVX-512. Returns how many that was.
    #[inline(always)]
    fn add_widest<S: Simd>(&self, simd: S, out: &mut [f32]) -> usize {
        let mut first = 0;
        loop {
            first += match (self.outputs - first) / S::F32_LANES {
                0 => return first,
                1 => self.add_outputs::<S, 8, 1>(simd, first, out),
                2 | 4 => self.add_outputs::<S, 8, 2>(simd, first, out),
                _ => self.add_outputs::<S, 6, 3>(simd, first, out),
            };
        }
    }

    /// Eight sums at a time keep the multipliers busy. With more, the compiler runs out of registers for their factors.
    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, mut first: usize, out: &mut [f32]) {
        while first < self.outputs {
            first += match (self.outputs - first) / S::F32_LANES {
                1 => self.add_outputs::<S, 6, 1>(simd, first, out),
                3 => self.add_outputs::<S, 3, 3>(simd, first, out),
                _ => self.add_outputs::<S, 4, 2>(simd, first, out),
            };
        }
    }

    /// Returns how many outputs it did.
    #[inline(always)]
    fn add_outputs<S: Simd, const PIXELS: usize, const REGISTERS: usize>(
        &self,
        simd: S,
        first: usize,
        out: &mut [f32],
    ) -> usize {
        for x in (0..self.count).step_by(PIXELS) {
            // The last block repeats the last pixel, and drops the copies.
            let starts: [usize; PIXELS] = std::array::from_fn(|pixel| (x + pixel).min(self.count - 1) * self.advance);
            let sums = self.sums::<S, PIXELS, REGISTERS>(simd, first, starts);
            let (width, results) = (REGISTERS * S::F32_LANES, &mut out[x * self.step + first..]);
            let Some(finish) = self.finish else {
                for (pixel, sums) in sums.iter().enumerate() {
                    let at = pixel.min(self.count - 1 - x) * self.step;
                    S::as_mut_simd_f32s(&mut results[at..][..width]).0.copy_from_slice(sums);
                }
                continue;
            };
            for (sums, pixel) in sums.iter().zip(0..self.count - x) {
                let pixel = &mut results[pixel * self.step..][..width];
                for (register, &sum) in sums.iter().enumerate() {
                    let at = register * S::F32_LANES;
                    finish.apply(Lanes::new(simd, sum), first + at, &mut pixel[at..]);
                }
            }
        }
        REGISTERS * S::F32_LANES
    }

    #[inline(always)]
    fn sums<S: Simd, const PIXELS: usize, const REGISTERS: usize>(
        &self,
        simd: S,
        first: usize,
        starts: [usize; PIXELS],
    ) -> [[S::f32s; REGISTERS]; PIXELS] {
        let (mut sums, outputs) = ([[simd.splat_f32s(0.0); REGISTERS]; PIXELS], self.outputs);
        for down in 0..self.side {
            let mut windows = [&self.input[..0]; PIXELS];
            for pixel in 0..PIXELS {
                windows[pixel] = &self.input[down * self.pitch + starts[pixel]..][..self.span];
            }
            let weights = self.weights[down * self.span * outputs..].chunks_exact(outputs);
            for (index, own) in (0..self.span).zip(weights) {
                let weights = &S::as_simd_f32s(&own[first..][..REGISTERS * S::F32_LANES]).0[..REGISTERS];
                for pixel in 0..PIXELS {
                    let value = simd.splat_f32s(windows[pixel][index]);
                    for register in 0..REGISTERS {
                        sums[pixel][register] = simd.mul_add_e_f32s(value, weights[register], sums[pixel][register]);
                    }
                }
            }
        }
        sums
    }
}
