//! What the restorer expects of a blur, from a trial on a few patches of the photo.

use crate::blur::Blur;
use crate::blur::kernel::shrunk;
use crate::image::{Plane, Rect};
use crate::observe::pyramid::Pyramid;
use crate::observe::{Camera, Curve};
use crate::restore::learned::{self, CELL, Conditions, ESTIMATED_ERROR, Trial};
use crate::runtime::{Progress, Quality, Result};

/// Of the patches.
const SIDE: usize = 128;
/// The photo is reduced until its blur is about this long, so that a patch holds several lengths of it.
const LONGEST: f32 = 28.0;

/// The means of the restorer's `ErrorMaps` over a patch.
pub struct Prediction {
    pub gain: f32,
    pub error: f32,
    pub photo_error: f32,
    pub kernel_error: f32,
    pub misfit: f32,
    /// After one pass, and not two.
    pub first_gain: f32,
    pub first_misfit: f32,
    /// The photo's share in the result.
    pub fallback: f32,
    pub result: Plane,
}

/// Predictions can be compared only at one zoom.
#[derive(Clone, Copy)]
pub struct Predictor<'a> {
    pub pyramid: &'a Pyramid<'a>,
    pub zoom: f32,
    pub curve: Curve,
    pub camera: Camera,
}

impl<'a> Predictor<'a> {
    /// For blurs of about this length, under the photo's likeliest curve.
    pub fn new(pyramid: &'a Pyramid, camera: Camera, length: f32) -> Self {
        Self { pyramid, zoom: (LONGEST / length).min(1.0), curve: camera.likely_curve(), camera }
    }

    /// A blur of the whole photo, at this zoom.
    pub fn shrunk(&self, blur: &Blur) -> Blur {
        let shape = self.pyramid.shape_at(self.zoom);
        blur.resized(shape, |kernel| shrunk(kernel, self.zoom, shape))
    }

    /// One in each quarter of the photo, if there is room. A fast run takes two that lie apart.
    pub fn patches(&self, quality: Quality) -> Vec<Rect> {
        let all = self.pyramid.spread_windows(self.zoom, SIDE, 2);
        all.iter().step_by(quality.pick((all.len() - 1).max(1), 1, 1)).copied().collect()
    }

    /// The blur and the patch are of this zoom.
    pub fn of_patch(&self, blur: &Blur, patch: Rect, progress: Progress) -> Result<Prediction> {
        // A long kernel needs more of the photo around the patch.
        let margin = |length: usize| length.saturating_sub(SIDE / 3) / 2;
        let (rows, cols) = blur.crop(patch).trimmed().kernel_shape();
        let seen = patch.grown((margin(rows), margin(cols)), self.pyramid.shape_at(self.zoom));
        let (Trial { first, last, shares, result }, own) = (self.trial(blur, seen, progress)?, patch.within(seen));
        let cells = Rect::new((own.top / CELL, own.left / CELL), (own.rows.div_ceil(CELL), own.cols.div_ceil(CELL)));
        let mean = |map: &Plane| map.crop(cells).mean();
        Ok(Prediction {
            gain: if rows.max(cols) > 1 { mean(&last.gain) } else { 0.0 },
            error: mean(&last.error),
            photo_error: mean(&last.photo_error),
            kernel_error: mean(&last.kernel_error),
            misfit: last.misfit,
            first_gain: mean(&first.gain),
            first_misfit: first.misfit,
            fallback: shares.crop(own).mean(),
            result: result.crop(own),
        })
    }

    fn trial(&self, blur: &Blur, patch: Rect, progress: Progress) -> Result<Trial> {
        let (curve, clips, noise) = (self.curve, self.camera.clips, self.camera.noise.at(self.zoom));
        let conditions = Conditions { curve, clips, noise, kernel_error: ESTIMATED_ERROR, boost: 0.0 };
        learned::predict(&self.pyramid.stored(self.zoom, patch), &blur.crop(patch).trimmed(), conditions, progress)
    }
}
