//! Running small trained networks. `training/networks.py` has the same layers.

mod convolution;
mod features;
mod perceptron;
#[cfg(test)]
mod tests;
mod unet;
mod weights;

pub use convolution::Convolution;
pub use features::Features;
pub use perceptron::Perceptron;
pub use unet::UNet;
pub use weights::Weights;

/// The slope of the convolutions' rectifiers below zero.
const LEAK: f32 = 0.1;
