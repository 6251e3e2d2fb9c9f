//! How well a kernel explains a photo, without knowing the truth.

use crate::blur::{Blur, Operator};
use crate::data::{Gaussian, Photo, Reading};
use crate::fft::Fft;
use crate::image::differences::{inner_gradient, magnitude};
use crate::image::{Plane, Rect};
use crate::runtime::{Progress, Result, tune};
use crate::spectral::{Admm, Smoothness};

/// Lower is better in both.
#[derive(Clone, Copy)]
pub struct Score {
    /// l1 over l2 of the restored gradients (Krishnan et al. 2011). It ranks kernels well, but prefers any sharpening.
    pub sparsity: f32,
    /// About minus the log likelihood of the photo, for each pixel. It charges for the frequencies that a kernel removes.
    pub evidence: f32,
}

impl Score {
    pub fn rank(self) -> f32 {
        self.sparsity.ln() + tune("RANK_E", 0.0) * self.evidence
    }
}

pub fn score(photo: &Photo, kernel: &Plane, noise: f32, progress: Progress) -> Result<Score> {
    let (blur, shape) = (Blur::single(kernel.clone()), photo.shape());
    let weight = tune("J_W", 1e-3) * (noise / 0.01).max(1.0).powf(1.5);
    let mut admm = Admm::new(photo, &blur, &Gaussian, Smoothness::total_variation(weight, 1.0), None);
    admm.run(tune("J_ITS", 12.0) as usize, progress.part(0.0, 0.0))?;
    let scene = admm.scene();
    let residual = photo.residuals(&scene, &mut Operator::new(&blur, shape)).remove(0);
    let gradient = magnitude(&inner_gradient(&scene[0].crop(blur.frame(shape))));

    let margin = (shape.0.min(shape.1) / 4).min(8);
    let (mut sums, mut count) = ([0.0f64; 4], 1e-9);
    for (y, x) in Rect::spanning(margin..shape.0 - margin, margin..shape.1 - margin).places() {
        if photo.reading(0, y, x) != Reading::Missing {
            let (length, error) = (gradient[(y, x)], photo.reading(0, y, x).counted(residual[(y, x)]));
            sums.iter_mut()
                .zip([length, length * length, (length + 0.02).ln(), error * error])
                .for_each(|(sum, term)| *sum += f64::from(term));
            count += 1.0;
        }
    }
    let [length, square, log_length, error] = sums.map(|sum| (sum / count) as f32);

    let mut fft = Fft::at_least((2 * kernel.rows + 64, 2 * kernel.cols + 64));
    let volumes =
        fft.laplacian().zip(&fft.spectrum(kernel), |laplacian, gain| (gain.norm_sqr() + weight * laplacian).ln());
    let volume = volumes.sum() as f32 / volumes.data.len() as f32;
    Ok(Score {
        sparsity: length / square.sqrt().max(1e-12),
        evidence: log_length + 0.5 * (error + 1e-12).ln() + 0.5 * volume,
    })
}
