//! A photo as the package describes it.

use std::sync::Arc;

use numpy::PyReadonlyArray3;
use pyo3::prelude::*;

use super::arrays::channels;
use super::loss::Loss;
use super::pixels::{Pixels, Stored};
use super::supervisor::Failure;
use crate::data::{Custom, Huber};
use crate::image::Transfer;
use crate::observe::{Exposure, NoiseModel};

#[derive(FromPyObject)]
pub struct Input<'py> {
    /// `(rows, columns, channels)`, as the mask is, which may also have one channel for all.
    pixels: Pixels<'py>,
    mask: Option<PyReadonlyArray3<'py, bool>>,
    white_level: f64,
    saturation: bool,
    gamma: Option<Gamma>,
    noise: Option<f32>,
    /// The photon count at white, and the read noise.
    poisson: Option<(f32, f32)>,
    /// Whether `noise` is that of Huber's loss.
    huber: bool,
    loss: Option<Loss>,
    /// The factor on each pixel's squared residual, laid out as the mask is.
    weights: Option<PyReadonlyArray3<'py, f32>>,
}

#[derive(FromPyObject)]
enum Gamma {
    Exponent(f32),
    Named(String),
}

impl Input<'_> {
    pub fn stored(&self) -> Box<dyn Stored + '_> {
        self.pixels.stored(self.white_level)
    }

    pub fn exposure(&self, py: Python, failure: &Arc<Failure>) -> Exposure {
        let transfer = match &self.gamma {
            None => Some(Transfer::Linear),
            Some(Gamma::Exponent(exponent)) => Some(Transfer::Power(*exponent)),
            Some(Gamma::Named(name)) => (name == "srgb").then_some(Transfer::Srgb),
        };
        let model = match (self.poisson, self.noise.filter(|_| self.huber), &self.loss, &self.weights) {
            (Some((peak, read_noise)), ..) => NoiseModel::Poisson(peak, read_noise),
            (_, Some(sigma), ..) => NoiseModel::Other(Arc::new(Huber::new(sigma))),
            (_, _, Some(loss), _) => NoiseModel::Other(Arc::new(Custom::new(loss.build(py, failure)))),
            (.., Some(weights)) => NoiseModel::Weighted(channels(weights.as_array())),
            _ => NoiseModel::Gaussian,
        };
        let seen = self.mask.as_ref().map(|mask| channels(mask.as_array())).unwrap_or_default();
        Exposure { seen, clips: self.saturation, transfer, noise: self.noise, model }
    }
}
