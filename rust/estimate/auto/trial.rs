//! A quick restoration with a kernel, to see how sharp it makes the photo.

use crate::blur::Blur;
use crate::data::{Gaussian, Photo, Reading};
use crate::image::differences::{inner_gradient, magnitude};
use crate::image::{Plane, Rect, Shape};
use crate::runtime::{Progress, Result, tune};
use crate::spectral::{Admm, Smoothness};

pub struct Trial {
    /// The lengths of the restored gradients; zero where the photo is missing.
    lengths: Plane,
}

impl Trial {
    pub fn new(photo: &Photo, blur: &Blur, noise: f32, progress: Progress) -> Result<Self> {
        let weight = tune("J_W", 1e-3) * (noise / tune("J_N", 0.005)).max(1.0).powf(1.5);
        let mut admm = Admm::new(photo, blur, &Gaussian, Smoothness::total_variation(weight, 1.0), None);
        admm.run(tune("J_ITS", 10.0) as usize, progress.part(0.0, 0.0))?;
        let mut lengths = magnitude(&inner_gradient(&admm.scene()[0].crop(blur.frame(photo.shape()))));
        if let Some(readings) = &photo.readings {
            lengths.update(&readings[0], |length, reading| if reading == Reading::Missing { 0.0 } else { length });
        }
        Ok(Self { lengths })
    }

    /// l1 over l2 of the gradients (Krishnan et al. 2011), inside a margin. Lower is sharper, with less ringing.
    pub fn sparsity(&self, margin: Shape) -> f32 {
        let inner = |length: usize, margin: usize| length - 2 * margin.min(length / 6);
        let (rows, cols) = self.lengths.shape();
        let lengths = self.lengths.crop(Rect::of((rows, cols)).middle((inner(rows, margin.0), inner(cols, margin.1))));
        ((lengths.sum() + 1e-9) / (lengths.dot(&lengths) * lengths.data.len() as f64 + 1e-18).sqrt()) as f32
    }
}
