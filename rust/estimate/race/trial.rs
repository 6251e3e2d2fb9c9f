//! A quick restoration with a blur, to see how sharp it makes the photo.

use crate::blur::Blur;
use crate::data::{Gaussian, Photo, Reading};
use crate::image::differences::{inner_gradient, magnitude};
use crate::image::{Rect, Shape};
use crate::runtime::{Progress, Result};
use crate::spectral::{Admm, Smoothness};

/// The weight of total variation, up to a noise level from which it rises.
const WEIGHT: f32 = 1e-3;
const NOISE: f32 = 0.005;
const ITERATIONS: usize = 7;

/// l1 over l2 of the restored gradients (Krishnan et al. 2011), inside a margin. Lower is sharper, with less ringing.
pub fn sparsity(photo: &Photo, blur: &Blur, noise: f32, margin: Shape, progress: Progress) -> Result<f32> {
    let (weight, (rows, cols)) = (WEIGHT * (noise / NOISE).max(1.0).powf(1.5), photo.shape());
    let mut admm = Admm::new(photo, blur, &Gaussian, Smoothness::total_variation(weight, 1.0), None, None);
    admm.run(ITERATIONS, progress.part(0.0, 0.0))?;
    let mut lengths = magnitude(&inner_gradient(&admm.scene()[0].crop(blur.frame((rows, cols)))));
    if let Some(readings) = &photo.readings {
        lengths.update(&readings[0], |length, reading| if reading == Reading::Missing { 0.0 } else { length });
    }
    let inner = |length: usize, margin: usize| length - 2 * margin.min(length / 6);
    let lengths = lengths.crop(Rect::of((rows, cols)).middle((inner(rows, margin.0), inner(cols, margin.1))));
    Ok(((lengths.sum() + 1e-9) / (lengths.dot(&lengths) * lengths.data.len() as f64 + 1e-18).sqrt()) as f32)
}
