//! Convolutions, computed directly.

use rayon::prelude::*;

use super::product::{Finish, Product};
use super::{Features, Weights};
use crate::runtime::simd::MAX_LANES;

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
        let shape = (side(input.shape.0), side(input.shape.1));
        Features::from_rows(shape, self.outputs(), |y, out| self.row(input, y, rectify).run(true, out))
    }

    /// Adds the result to `out`, and then rectifies the sum if asked to.
    pub(super) fn add(&self, input: &Features, out: &mut Features, rectify: bool) {
        self.add_with(true, input, out, rectify);
    }

    /// `widest` allows AVX-512, where the processor has it.
    pub(super) fn add_with(&self, widest: bool, input: &Features, out: &mut Features, rectify: bool) {
        let (depth, width) = (out.depth, out.values.cols);
        let rows = out.values.data[width..].par_chunks_mut(width).take(out.shape.0).enumerate().with_min_len(4);
        rows.for_each(|(y, out)| self.row(input, y, rectify).run(widest, &mut out[depth..]));
    }

    /// What gives one row of the result.
    fn row<'a>(&'a self, input: &'a Features, y: usize, rectify: bool) -> Product<'a> {
        assert_eq!(self.weights[0].len(), self.side * self.side * input.depth * self.bias.len());
        let (pitch, corner) = (input.values.cols, usize::from(self.side == self.stride));
        Product {
            input: &input.values.data[(y / self.growth * self.stride + corner) * pitch + corner * input.depth..],
            pitch,
            advance: self.stride * input.depth,
            side: self.side,
            span: self.side * input.depth,
            weights: &self.weights[y % self.growth],
            outputs: self.bias.len(),
            count: input.shape.1 / self.stride,
            step: self.bias.len(),
            finish: Some(Finish::new(&self.bias, rectify)),
        }
    }
}
