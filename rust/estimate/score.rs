//! How good a blur is, as the gain that the restorer predicts for it on a few parts of the photo.

use rayon::prelude::*;

use crate::blur::Blur;
use crate::blur::kernel::{extent, identity, shrunk};
use crate::camera::Curve;
use crate::data::Photo;
use crate::image::{Interpolation, Rect, grey};
use crate::restore::learned::{self, Conditions, ESTIMATED_ERROR, Forecast};
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::Pyramid;

/// The parts have this side, and there are up to this many of them along each side of the photo.
const SIDE: usize = 160;
const PARTS: usize = 2;
/// The photo is reduced until the blur is no longer than this, so that a part holds several lengths of it.
const LONGEST: f32 = 40.0;

/// Gains can be compared only between blurs that one scorer has seen.
pub struct Scorer<'a> {
    pyramid: &'a Pyramid,
    curve: Curve,
    pub zoom: f32,
}

impl<'a> Scorer<'a> {
    /// For blurs of about the size of `usual`.
    pub fn new(pyramid: &'a Pyramid, usual: &Blur, request: Request) -> Self {
        let (rows, cols) = extent(&usual.kernels()[usual.kernels().len() / 2]);
        let curve = if request.is_plain_grain { Curve::Straight } else { Curve::Bent };
        Self { pyramid, curve, zoom: (LONGEST / rows.max(cols) as f32).min(1.0) }
    }

    /// In dB, beyond what removing the noise alone would gain.
    pub fn gains(&self, blurs: &[&Blur], progress: Progress) -> Result<Vec<f32>> {
        let parts = self.pyramid.spread_windows(self.zoom, SIDE, PARTS);
        let gain = |blur: &Blur| {
            let all: Vec<Forecast> =
                parts.par_iter().map(|&part| self.forecast(blur, part, progress)).collect::<Result<_>>()?;
            let (before, after) =
                all.iter().fold((0.0, 0.0), |sum, each| (sum.0 + each.photo_error, sum.1 + each.error));
            Ok(10.0 * (before / after).log10() as f32)
        };
        let unblurred = gain(&Blur::single(identity((1, 1))))?;
        blurs.iter().map(|blur| Ok(gain(blur)? - unblurred)).collect()
    }

    /// Of one part of the reduced photo, under the kernel at its centre.
    pub fn forecast(&self, blur: &Blur, part: Rect, progress: Progress) -> Result<Forecast> {
        let (y, x) = part.centre();
        let (rows, cols) = self.pyramid.shape();
        let kernel = match blur {
            Blur::Uniform(kernels) => grey(kernels),
            Blur::Varying(field) => {
                field.at(((y / self.zoom) as usize).min(rows - 1), ((x / self.zoom) as usize).min(cols - 1))
            }
        };
        let kernel = if self.zoom < 1.0 { shrunk(&kernel, self.zoom, kernel.shape()) } else { kernel };
        // The pyramid stretches a photo of little contrast beyond white, where the restorer has never been.
        let Photo { channels, readings, .. } = self.pyramid.part(self.zoom, part, Interpolation::Area);
        let (floor, values) = (channels[0].min().min(0.0), &channels[0]);
        let scale = 1.0 / (values.max() - floor).max(1.0);
        let photo = Photo { channels: vec![values.map(|value| scale * (value - floor))], readings, weights: None };
        let noise = scale * self.pyramid.noise * self.zoom.sqrt();
        let conditions = Conditions { curve: self.curve, clips: false, noise, kernel_error: ESTIMATED_ERROR };
        learned::forecast(&photo, &Blur::single(kernel), conditions, progress)
    }
}
