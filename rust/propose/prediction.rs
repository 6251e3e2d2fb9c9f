//! What the restorer expects of a blur, from a trial on a few patches of the photo.

use rayon::prelude::*;

use crate::blur::Blur;
use crate::blur::kernel::shrunk;
use crate::image::{Plane, Rect};
use crate::observe::{Camera, Curve};
use crate::propose::sharpness::measure_blur;
use crate::restore::learned::{self, CELL, Conditions, ESTIMATED_ERROR, Trial};
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;

/// The patches have this side. The score was calibrated on up to this many of them.
const SIDE: usize = 128;
pub const PATCHES: usize = 4;
/// The photo is reduced until its blur is about this long, so that a patch holds several lengths of it.
const LONGEST: f32 = 28.0;
/// The sharpness network sees the middle of a patch, of this side.
const MIDDLE: usize = 96;
const BRIGHT: f32 = 0.9;

/// The means of the restorer's `ErrorMaps` over a patch.
#[derive(Debug, Clone, Copy)]
pub struct Prediction {
    pub gain: f32,
    pub error: f32,
    pub photo_error: f32,
    pub kernel_error: f32,
    pub misfit: f32,
    /// After one pass, and not two.
    pub first_gain: f32,
    pub first_misfit: f32,
    /// A second opinion: the logs of how long the blur looks in the photo and in the result.
    pub blur_before: f32,
    pub blur_after: f32,
    /// The share of the patch that is nearly white. The restorer is least sure of itself in saturated highlights.
    pub bright: f32,
}

/// Predictions can be compared only at one zoom.
#[derive(Clone, Copy)]
pub struct Predictor<'a> {
    pub pyramid: &'a Pyramid<'a>,
    pub zoom: f32,
    pub curve: Curve,
    /// At most, and at least two.
    pub patches: usize,
    pub camera: Camera,
}

impl<'a> Predictor<'a> {
    /// For blurs of about this length, under the photo's likeliest curve.
    pub fn new(pyramid: &'a Pyramid, camera: Camera, length: f32) -> Self {
        Self { pyramid, zoom: (LONGEST / length).min(1.0), curve: camera.likely_curve(), patches: PATCHES, camera }
    }

    /// A blur of the whole photo, at this zoom.
    pub fn shrunk(&self, blur: &Blur) -> Blur {
        let shape = self.pyramid.shape_at(self.zoom);
        blur.resized(shape, |kernel| shrunk(kernel, self.zoom, shape))
    }

    /// Here and below, the blur and the patches are of this zoom.
    pub fn over_patches(&self, blur: &Blur, progress: Progress) -> Result<Vec<Prediction>> {
        let all = self.pyramid.spread_windows(self.zoom, SIDE, (self.patches - 1).isqrt() + 1);
        let step = ((all.len() - 1) / (self.patches - 1)).max(1);
        all.par_iter().step_by(step).map(|&patch| self.of_patch(blur, patch, progress)).collect()
    }

    pub fn of_patch(&self, blur: &Blur, patch: Rect, progress: Progress) -> Result<Prediction> {
        // A long kernel needs more of the photo around the patch.
        let margin = |length: usize| length.saturating_sub(SIDE / 3) / 2;
        let (rows, cols) = blur.crop(patch).trimmed().kernel_shape();
        let seen = patch.grown((margin(rows), margin(cols)), self.pyramid.shape_at(self.zoom));
        let (Trial { first, last, result }, own) = (self.trial(blur, seen, progress)?, patch.within(seen));
        let cells = Rect::new((own.top / CELL, own.left / CELL), (own.rows.div_ceil(CELL), own.cols.div_ceil(CELL)));
        let mean = |map: &Plane| map.crop(cells).mean();
        let log_length = |plane: Plane| {
            let middle = plane.crop(Rect::of(plane.shape()).middle((MIDDLE, MIDDLE)));
            measure_blur(&middle, 0.0).map_or(0.0, |(length, _)| length.ln())
        };
        let plain = self.pyramid.plain(self.zoom, patch);
        Ok(Prediction {
            bright: plain.map(|value| indicator(value > BRIGHT)).mean(),
            gain: if rows.max(cols) > 1 { mean(&last.gain) } else { 0.0 },
            error: mean(&last.error),
            photo_error: mean(&last.photo_error),
            kernel_error: mean(&last.kernel_error),
            misfit: last.misfit,
            first_gain: mean(&first.gain),
            first_misfit: first.misfit,
            blur_before: log_length(plain),
            blur_after: log_length(result.crop(own)),
        })
    }

    pub fn trial(&self, blur: &Blur, patch: Rect, progress: Progress) -> Result<Trial> {
        let (curve, clips, noise) = (self.curve, self.camera.clips, self.camera.noise.at(self.zoom));
        let conditions = Conditions { curve, clips, noise, kernel_error: ESTIMATED_ERROR, boost: 0.0 };
        learned::predict(&self.pyramid.stored(self.zoom, patch), &blur.crop(patch).trimmed(), conditions, progress)
    }
}
