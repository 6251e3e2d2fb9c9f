//! A photo as the package describes it.

use std::sync::Arc;

use numpy::PyReadonlyArray3;
use numpy::ndarray::ArrayView3;
use pyo3::prelude::*;

use super::arrays::channels;
use super::loss::Loss;
use super::pixels::{Pixels, Stored};
use super::supervisor::Failure;
use crate::data::{Custom, Huber};
use crate::image::{Plane, Shape, Transfer};
use crate::pipeline::{self, Band, Exposure, NoiseModel};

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

/// The same, for threads that do not hold the interpreter lock.
pub struct Source<'a> {
    pub stored: Stored<'a>,
    pub white: f64,
    mask: Option<ArrayView3<'a, bool>>,
    /// All but the pixels.
    settings: Exposure,
}

impl Input<'_> {
    pub fn source(&self, py: Python, failure: &Arc<Failure>) -> Source<'_> {
        let transfer = match &self.gamma {
            None => Some(Transfer::Linear),
            Some(Gamma::Exponent(exponent)) => Some(Transfer::Power(*exponent)),
            Some(Gamma::Named(name)) => (name == "srgb").then_some(Transfer::Srgb),
        };
        let Self { saturation, noise, .. } = *self;
        let model = match (self.poisson, noise.filter(|_| self.huber), &self.loss, &self.weights) {
            (Some((peak, read_noise)), ..) => NoiseModel::Poisson(peak, read_noise),
            (_, Some(sigma), ..) => NoiseModel::Other(Arc::new(Huber::new(sigma))),
            (_, _, Some(loss), _) => NoiseModel::Other(Arc::new(Custom::new(loss.build(py, failure)))),
            (.., Some(weights)) => NoiseModel::Weighted(channels(weights.as_array())),
            _ => NoiseModel::Gaussian,
        };
        Source {
            stored: self.pixels.stored(),
            white: self.white_level,
            mask: self.mask.as_ref().map(|mask| mask.as_array()),
            settings: Exposure {
                channels: Vec::new(),
                seen: Vec::new(),
                opaque: None,
                saturation,
                transfer,
                noise,
                model,
            },
        }
    }
}

impl pipeline::Source for Source<'_> {
    fn shape(&self) -> Shape {
        self.stored.shape()
    }

    fn exposure(&self) -> Exposure {
        let (seen, opaque) = (self.mask.map(channels).unwrap_or_default(), self.stored.opaque());
        Exposure { seen, opaque, ..self.with(self.stored.decode(self.white)) }
    }

    fn blank(&self) -> Option<Exposure> {
        let count = if self.stored.channels() >= 3 { 3 } else { 1 };
        (self.mask.is_none() && self.stored.opaque().is_none()).then(|| self.with(vec![Plane::new((0, 0)); count]))
    }

    fn value(&self, channel: usize, place: Shape) -> f32 {
        (self.stored.value(channel, place) / self.white) as f32
    }

    fn add_row(&self, band: Band, start: Shape, weight: f32, sums: &mut [f32]) {
        self.stored.add_row(band, start, (weight, self.white), sums);
    }
}

impl Source<'_> {
    fn with(&self, channels: Vec<Plane>) -> Exposure {
        Exposure { channels, seen: Vec::new(), opaque: None, model: self.settings.model.clone(), ..self.settings }
    }
}
