//! Which of several kernels explains a photo best.

use rayon::prelude::*;

use super::descent::Descent;
use crate::blur::Blur;
use crate::blur::kernel::extent;
use crate::image::Plane;
use crate::runtime::{Progress, Result};
use crate::search::cleanup::is_torn;
use crate::search::pyramid::Pyramid;
use crate::spectral::{Evidence, Periodogram};

/// The weight of the log of the spectrum's gain, and the gain that counts as none. JPEG and a camera's tone curve shrink
/// the gains of all kernels, and leave their ratios.
const LOG_GAIN_WEIGHT: f32 = 0.05;
const FAINT_GAIN: f32 = 0.01;
/// The weight of the spectrum's error, and the error that is usual.
const ERROR_WEIGHT: f32 = 0.1;
const USUAL_ERROR: f32 = 0.03;
/// The weight of the log of the kernel's diagonal, which settles near ties.
const SIZE_WEIGHT: f32 = 0.02;
/// Up to a diagonal of this many pixels at full size, it weighs this much more. A small blur leaves a scene's own
/// patterns in view, such as bricks or a fence, and a larger kernel that fits those too makes the photo sparser.
const SMALL: (f32, f32) = (40.0, 0.05);
/// What a kernel in two distant pieces loses.
const TORN: f32 = 0.2;

/// Best first, on a part of this side at the runners' zoom. Sparsity alone would favour a kernel that oversharpens, and
/// the spectrum alone cannot tell a kernel from its mirror image.
pub fn ranked<'a>(
    runners: Vec<Descent<'a>>,
    pyramid: &Pyramid,
    zoom: f32,
    side: usize,
    progress: Progress,
) -> Result<Vec<Descent<'a>>> {
    let (sample, noise) = (pyramid.best_part(zoom, side), pyramid.noise * zoom);
    let widest = |side: fn(&Descent) -> usize| runners.iter().map(side).max().unwrap_or(0) / 2;
    let margin = (widest(|runner| runner.kernel.rows), widest(|runner| runner.kernel.cols));
    let spectrum = Periodogram::new(&sample.channels[0], noise);
    let cost = |Descent { kernel, .. }: &Descent| {
        let sparsity = sparsity(&sample, &Blur::single(kernel.clone()), noise, margin, progress)?;
        Ok(sparsity.ln() + spectral_cost(spectrum.evidence(kernel)) + shape_cost(kernel, zoom))
    };
    let costs: Vec<f32> = runners.par_iter().with_max_len(1).map(cost).collect::<Result<_>>()?;
    let mut costed: Vec<(f32, Descent)> = costs.into_iter().zip(runners).collect();
    costed.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(costed.into_iter().map(|pair| pair.1).collect())
}

fn spectral_cost(Evidence { gain, error, .. }: Evidence) -> f32 {
    let merit = gain + LOG_GAIN_WEIGHT * (gain.max(0.0) / FAINT_GAIN).ln_1p();
    ERROR_WEIGHT * (error / USUAL_ERROR).ln_1p() - merit
}

/// How unlikely a kernel is, whatever the photo.
fn shape_cost(kernel: &Plane, zoom: f32) -> f32 {
    let (rows, cols) = extent(kernel);
    let size = (rows as f32).hypot(cols as f32) / zoom;
    SIZE_WEIGHT * size.ln() + SMALL.1 * size.min(SMALL.0).ln() + if is_torn(kernel) { TORN } else { 0.0 }
}
use crate::data::{Gaussian, Photo, Reading};
use crate::image::differences::{inner_gradient, magnitude};
use crate::image::{Rect, Shape};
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
