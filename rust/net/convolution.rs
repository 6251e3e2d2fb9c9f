//! Convolutions, computed directly.

use std::borrow::Cow;

use rayon::prelude::*;
use serde::Deserialize;

use super::Features;
use super::product::{Ending, Product};
use super::weights::Tensor;
use crate::runtime::simd::MAX_LANES;

/// What the shape of a convolution's weights does not tell. A window that is wider than its stride reaches one pixel
/// beyond the edge.
#[derive(Clone, Copy, Deserialize)]
pub struct Geometry {
    pub stride: usize,
    /// Two for a transposed one, which makes 2×2 pixels of each.
    pub growth: usize,
    /// The depth of its input, which may end in zeros.
    pub inputs: usize,
    /// Where its gains start in a run's FiLM, if it has any.
    pub film: Option<usize>,
}

#[derive(Clone)]
pub struct Convolution {
    pub side: usize,
    pub geometry: Geometry,
    /// For each row of the pixels that it makes of one: the window's rows, columns and features, and innermost the outputs.
    pub weights: Vec<f32>,
    /// Padded with zeros to whole registers.
    pub bias: Vec<f32>,
}

impl Convolution {
    /// Of tensors in PyTorch's layout.
    pub fn new([weight, bias]: &[Tensor; 2], geometry: Geometry) -> Self {
        let (Geometry { growth, inputs, .. }, mut bias) = (geometry, bias.values.clone());
        bias.resize(bias.len().next_multiple_of(MAX_LANES), 0.0);
        let (outputs, taps) = (bias.len(), weight.shape[2] * weight.shape[3]);
        let mut weights = vec![0.0; taps * inputs * outputs];
        for (pair, window) in weight.values.chunks(taps).enumerate() {
            let axes = (pair / weight.shape[1], pair % weight.shape[1]);
            let (output, input) = if growth == 1 { axes } else { (axes.1, axes.0) };
            for (tap, &value) in window.iter().enumerate() {
                weights[((tap / growth * inputs + input) * growth + tap % growth) * outputs + output] = value;
            }
        }
        Self { side: weight.shape[2] / growth, geometry, weights, bias: bias.repeat(growth) }
    }

    /// FiLM (Perez et al. 2018): each output is multiplied by one plus its gain, and then shifted. The shifts follow the
    /// gains.
    pub fn modulated(&self, film: &[f32]) -> Cow<'_, Self> {
        let mut layer = Cow::Borrowed(self);
        if let Some(own) = self.geometry.film.and_then(|start| film.get(start..start + 2 * self.bias.len())) {
            let (Self { weights, bias, .. }, (gains, shifts)) = (layer.to_mut(), own.split_at(self.bias.len()));
            let values = weights.iter_mut().chain(&mut *bias);
            values.zip(gains.iter().cycle()).for_each(|(value, gain)| *value *= 1.0 + gain);
            bias.iter_mut().zip(shifts).for_each(|(bias, shift)| *bias += shift);
        }
        layer
    }

    /// `widest` allows AVX-512, where the processor has it.
    pub fn run(&self, widest: bool, input: &Features, base: Option<Features>, ending: Ending) -> Features {
        let Geometry { stride, growth, inputs, .. } = self.geometry;
        let shape = (input.shape.0 * growth / stride, input.shape.1 * growth / stride);
        let (depth, pitch, corner) = (self.bias.len() / growth, input.values.cols, usize::from(self.side == stride));
        assert_eq!(input.depth, inputs);
        let row = |y: usize, out: &mut [f32]| {
            let product = Product {
                input: &input.values.data[(y / growth * stride + corner) * pitch + corner * inputs..],
                pitch,
                advance: stride * inputs,
                side: self.side,
                span: self.side * inputs,
                weights: &self.weights[y % growth * self.weights.len() / growth..],
                outputs: self.bias.len(),
                count: input.shape.1 / stride,
                step: self.bias.len(),
                finish: Some(ending.with(&self.bias)),
            };
            product.run(widest, out);
        };
        let Some(mut out) = base else { return Features::from_rows(shape, depth, row) };
        assert_eq!((out.shape, out.depth), (shape, depth));
        let rows = out.values.data.par_chunks_mut(out.values.cols).skip(1).take(shape.0).enumerate().with_min_len(4);
        rows.for_each(|(y, out)| row(y, &mut out[depth..]));
        out
    }
}
