//! Running small trained networks. Their layers are defined in `training/`, and arrive with their weights.

mod convolution;
mod features;
mod graph;
mod perceptron;
mod product;
#[cfg(test)]
mod tests;
mod weights;
mod winograd;

pub use features::Features;
pub use graph::Graph;
pub use perceptron::Perceptron;
pub use weights::Weights;

/// The slope of the convolutions' rectifiers below zero.
const LEAK: f32 = 0.1;

#[inline(always)]
pub fn sigmoid(value: f32) -> f32 {
    crate::runtime::Lanes::splat(pulp::Scalar, value).sigmoid().values
}
