//! How far the photo strays from the model. A kernel that is slightly wrong rings unless the priors allow for it.

use rayon::prelude::*;

use super::problem::Settings;
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::{Rect, grey};
use crate::spectral::Periodogram;

/// How much of the spectrum's error counts as noise. More rings less, and is softer.
const ERROR_SHARE: f32 = 0.35;

/// Patches of at most this side are measured, or of six kernels if that is more.
const SIDE: usize = 400;
/// With fewer kernels than this across a patch, the spectrum is too coarse to show their zeros.
const LEAST_KERNELS: usize = 3;

/// The error assumed then, as a share of the range.
pub const USUAL_ERROR: f32 = 0.006;

/// The standard deviation of the noise and the model's error together.
pub fn uncertainty(photo: &Photo, blur: &Blur, settings: Settings) -> f32 {
    let Settings { noise, range, estimated, .. } = settings;
    let (shape, kernel) = (photo.shape(), blur.kernel_shape());
    let count = |length: usize, kernel: usize| (length / (6 * kernel).max(192)).clamp(1, 3);
    let cells: Vec<Rect> = Rect::of(shape).cells((count(shape.0, kernel.0), count(shape.1, kernel.1))).collect();
    let measure = |cell: &Rect| {
        let patch = cell.middle((SIDE.max(6 * kernel.0), SIDE.max(6 * kernel.1)));
        let (sample, blur) = (photo.crop(patch), blur.crop(patch));
        let (plane, kernel) = match &blur {
            Blur::Uniform(kernels) if kernels.len() > 1 => (sample.channels[1].clone(), kernels[1].clone()),
            Blur::Uniform(kernels) => (grey(&sample.channels), kernels[0].clone()),
            Blur::Varying(field) => (grey(&sample.channels), field.at(patch.rows / 2, patch.cols / 2)),
        };
        let spectrum =
            Periodogram::new(&plane.map(|value| value / range), noise / range / (sample.channels.len() as f32).sqrt());
        spectrum.evidence(&kernel).error
    };
    let error = if photo.has_outliers(settings.term) {
        0.0 // they would fill the spectral zeros, and the loss deals with them
    } else if shape.0 >= (LEAST_KERNELS * kernel.0).max(32) && shape.1 >= (LEAST_KERNELS * kernel.1).max(32) {
        let errors: Vec<f32> = cells.par_iter().map(measure).collect();
        ERROR_SHARE * errors.iter().sum::<f32>() / errors.len() as f32
    } else {
        USUAL_ERROR
    };
    let (least, most) = if estimated { (0.003, 0.025) } else { (0.0015, 0.012) };
    noise.hypot(range * error.hypot(least).min(most))
}
