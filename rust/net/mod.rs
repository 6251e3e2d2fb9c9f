//! Running small trained networks. `training/networks.py` has the same layers.

mod convolution;
mod encoder;
mod features;
mod perceptron;
mod product;
#[cfg(test)]
mod tests;
mod unet;
mod weights;
mod winograd;

pub use convolution::Convolution;
pub use encoder::Encoder;
pub use features::Features;
pub use perceptron::Perceptron;
pub use unet::{Memory, UNet};
pub use weights::Weights;

/// The slope of the convolutions' rectifiers below zero.
const LEAK: f32 = 0.1;

#[inline(always)]
pub fn sigmoid(value: f32) -> f32 {
    let octaves = (-value * std::f32::consts::LOG2_E).clamp(-60.0, 60.0);
    1.0 / (1.0 + crate::runtime::Lanes::splat(pulp::Scalar, octaves).exp2().values)
}
