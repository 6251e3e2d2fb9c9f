//! Convolutions, computed directly: a few pixels' sums stay in registers while the weights stream past.

use pulp::Simd;
use rayon::prelude::*;

use super::{Features, LEAK, Weights};
use crate::runtime::Lanes;
use crate::runtime::simd::MAX_LANES;
use crate::with_simd;

#[derive(Clone)]
pub struct Convolution {
    side: usize,
    stride: usize,
    /// Two for a transposed one, which makes 2×2 pixels of each.
    growth: usize,
    /// For each row of those pixels: the window's rows, columns and features, and innermost the outputs.
    weights: Vec<Vec<f32>>,
    /// Padded with zeros to whole registers.
    bias: Vec<f32>,
}

/// One row of the result.
struct Row<'a> {
    /// The input from the first window's corner on, and the distances to the next row and the next window.
    input: &'a [f32],
    pitch: usize,
    advance: usize,
    /// The window's rows, and the values in each.
    side: usize,
    span: usize,
    weights: &'a [f32],
    bias: &'a [f32],
    /// Below zero.
    slope: f32,
}

impl Convolution {
    /// A window that is wider than its stride reaches one pixel beyond the edge.
    pub fn load(weights: &Weights, name: &str, stride: usize) -> Self {
        let [weight, bias] = weights.layer(name);
        Self::new(&weight.values, bias.values, weight.shape[2], stride)
    }

    /// `weight` is by output, input, row and column.
    pub(super) fn new(weight: &[f32], mut bias: Vec<f32>, side: usize, stride: usize) -> Self {
        let (inputs, taps) = (weight.len() / (bias.len() * side * side), side * side);
        bias.resize(bias.len().next_multiple_of(MAX_LANES), 0.0);
        let at = |index: usize| {
            let (output, input, tap) = (index % bias.len(), index / bias.len() % inputs, index / bias.len() / inputs);
            weight.get((output * inputs + input) * taps + tap).copied().unwrap_or(0.0)
        };
        Self { side, stride, growth: 1, weights: vec![(0..taps * inputs * bias.len()).map(at).collect()], bias }
    }

    pub(super) fn load_transposed(weights: &Weights, name: &str) -> Self {
        let [weight, bias] = weights.layer(name);
        let outputs = bias.values.len();
        assert!(outputs.is_multiple_of(MAX_LANES));
        let row = |down: usize| {
            let at = |index: usize| {
                let (output, across, input) = (index % outputs, index / outputs % 2, index / outputs / 2);
                weight.values[4 * (input * outputs + output) + 2 * down + across]
            };
            (0..weight.values.len() / 2).map(at).collect()
        };
        Self { side: 1, stride: 1, growth: 2, weights: vec![row(0), row(1)], bias: bias.values.repeat(2) }
    }

    /// With each output multiplied by one plus its gain, and then shifted. The gains come first, and then the shifts.
    pub(super) fn steered(&self, steering: &[f32]) -> Self {
        let (mut steered, (gains, shifts)) = (self.clone(), steering.split_at(steering.len() / 2));
        let values = steered.weights.iter_mut().flatten().chain(&mut steered.bias);
        values.zip(gains.iter().cycle()).for_each(|(value, gain)| *value *= 1.0 + gain);
        steered.bias.iter_mut().zip(shifts).for_each(|(bias, shift)| *bias += shift);
        steered
    }

    pub(super) fn outputs(&self) -> usize {
        self.bias.len() / self.growth
    }

    /// The number of weights.
    pub(super) fn size(&self) -> usize {
        self.weights.iter().map(Vec::len).sum()
    }

    pub fn run(&self, input: &Features, rectify: bool) -> Features {
        let side = |length: usize| length * self.growth / self.stride;
        let mut out = Features::new((side(input.shape.0), side(input.shape.1)), self.outputs());
        self.add(input, &mut out, rectify);
        out
    }

    /// Adds the result to `out`, and then rectifies the sum if asked to.
    pub(super) fn add(&self, input: &Features, out: &mut Features, rectify: bool) {
        self.add_with(true, input, out, rectify);
    }

    /// `widest` allows AVX-512, where the processor has it.
    pub(super) fn add_with(&self, widest: bool, input: &Features, out: &mut Features, rectify: bool) {
        assert_eq!(self.weights[0].len(), self.side * self.side * input.depth * self.bias.len());
        let (pitch, corner) = (input.values.cols, usize::from(self.side == self.stride));
        let (depth, (rows, cols), width) = (out.depth, out.shape, out.values.cols);
        out.values.data[width..].par_chunks_mut(width).take(rows).enumerate().with_min_len(4).for_each(|(y, out)| {
            let row = Row {
                input: &input.values.data[(y / self.growth * self.stride + corner) * pitch + corner * input.depth..],
                pitch,
                advance: self.stride * input.depth,
                side: self.side,
                span: self.side * input.depth,
                weights: &self.weights[y % self.growth],
                bias: &self.bias,
                slope: if rectify { LEAK } else { 1.0 },
            };
            let out = &mut out[depth..][..cols * depth];
            let done = if widest { row.add_widest(out) } else { 0 };
            with_simd!(|simd| row.add(simd, done, out));
        });
    }
}

impl Row<'_> {
    /// The outputs that fill whole registers of AVX-512. Returns how many that was.
    #[cfg(target_arch = "x86_64")]
    fn add_widest(&self, out: &mut [f32]) -> usize {
        use crate::runtime::simd::{avx512, dispatch_to, lanes_of};
        let Some(simd) = avx512() else { return 0 };
        dispatch_to(
            simd,
            #[inline(always)]
            || {
                let mut first = 0;
                loop {
                    first += match (self.bias.len() - first) / lanes_of(simd) {
                        0 => return first,
                        1 => self.add_outputs::<_, 8, 1>(simd, first, out),
                        2 | 4 => self.add_outputs::<_, 8, 2>(simd, first, out),
                        _ => self.add_outputs::<_, 6, 3>(simd, first, out),
                    };
                }
            },
        )
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn add_widest(&self, _: &mut [f32]) -> usize {
        0
    }

    /// Eight sums at a time keep the multipliers busy. With more, the compiler runs out of registers for their factors.
    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, mut first: usize, out: &mut [f32]) {
        while first < self.bias.len() {
            first += match (self.bias.len() - first) / S::F32_LANES {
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
        let cols = out.len() / self.bias.len();
        for x in (0..cols).step_by(PIXELS) {
            // The last block repeats the last pixel, and drops the copies.
            let starts: [usize; PIXELS] = std::array::from_fn(|pixel| (x + pixel).min(cols - 1) * self.advance);
            let sums = self.sums::<S, PIXELS, REGISTERS>(simd, first, starts);
            for (sums, pixel) in sums.iter().zip(out[x * self.bias.len()..].chunks_exact_mut(self.bias.len())) {
                for (register, &sum) in sums.iter().enumerate() {
                    let at = first + register * S::F32_LANES;
                    let total =
                        Lanes::new(simd, sum) + Lanes::load(simd, &self.bias[at..]) + Lanes::load(simd, &pixel[at..]);
                    total.max(total * total.constant(self.slope)).store(&mut pixel[at..]);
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
        let (mut sums, outputs) = ([[simd.splat_f32s(0.0); REGISTERS]; PIXELS], self.bias.len());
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
