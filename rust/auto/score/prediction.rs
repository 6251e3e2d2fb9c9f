//! What the restorer expects of a blur, from a trial on a few parts of the photo.

use rayon::prelude::*;

use crate::blur::Blur;
use crate::blur::kernel::shrunk;
use crate::camera::{Curve, Observation};
use crate::image::{Plane, Rect};
use crate::restore::learned::{self, CELL, Conditions, ESTIMATED_ERROR, Trial};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;

/// The parts have this side, and there are up to this many of them along each side of the photo.
const SIDE: usize = 128;
const PARTS: usize = 2;
/// The photo is reduced until its blur is about this long, so that a part holds several lengths of it.
const LONGEST: f32 = 28.0;

/// The means of the restorer's `ErrorMaps` over a part.
#[derive(Debug, Clone, Copy)]
pub struct Prediction {
    pub gain: f32,
    pub kernel_error: f32,
    pub misfit: f32,
    pub more: [f32; 8],
}

/// Predictions can be compared only at one zoom.
#[derive(Clone, Copy)]
pub struct Predictor<'a> {
    pub pyramid: &'a Pyramid,
    pub zoom: f32,
    pub curve: Curve,
    clips: bool,
    noise: f32,
}

impl<'a> Predictor<'a> {
    /// For blurs of about this length, under the photo's likeliest curve.
    pub fn new(pyramid: &'a Pyramid, observation: &Observation, length: f32) -> Self {
        let (zoom, curve) = ((LONGEST / length).min(1.0), observation.likely_curve());
        Self { pyramid, zoom, curve, clips: observation.clips, noise: observation.noise.level }
    }

    pub fn under(self, curve: Curve) -> Self {
        Self { curve, ..self }
    }

    pub fn at_zoom(self, zoom: f32) -> Self {
        Self { zoom, ..self }
    }

    /// A blur of the whole photo, at this zoom.
    pub fn shrunk(&self, blur: &Blur) -> Blur {
        let shape = self.pyramid.shape_at(self.zoom);
        blur.resized(shape, |kernel| shrunk(kernel, self.zoom, shape))
    }

    /// Here and below, the blur and the parts are of this zoom.
    pub fn over_parts(&self, blur: &Blur, progress: Progress) -> Result<Vec<Prediction>> {
        let parts = self.pyramid.spread_windows(self.zoom, SIDE, PARTS);
        parts.par_iter().map(|&part| self.of_part(blur, part, progress)).collect()
    }

    pub fn of_part(&self, blur: &Blur, part: Rect, progress: Progress) -> Result<Prediction> {
        // A long kernel needs more of the photo around the part.
        let margin = |length: usize| length.saturating_sub(SIDE / 3) / 2;
        let (rows, cols) = blur.crop(part).trimmed().kernel_shape();
        let seen = part.grown((margin(rows), margin(cols)), self.pyramid.shape_at(self.zoom));
        let (Trial { first, maps, result, shares }, own) = (self.maps(blur, seen, progress)?, part.within(seen));
        let cells = Rect::new((own.top / CELL, own.left / CELL), (own.rows.div_ceil(CELL), own.cols.div_ceil(CELL)));
        let mean = |map: &Plane| map.crop(cells).mean();
        let gain = if rows.max(cols) > 1 { mean(&maps.gain) } else { 0.0 };
        let (photo, result) = (self.pyramid.plain(self.zoom, part), result.crop(own));
        let length = |plane: &Plane| {
            crate::auto::measure_blur(&plane.crop(Rect::of(plane.shape()).middle((96, 96))), 0.0)
                .map_or(0.0, |said| said.0.ln())
        };
        let more = [
            mean(&first.gain),
            mean(&maps.error),
            mean(&maps.photo_error),
            shares.crop(own).mean(),
            photo.zip(&result, |a, b| (a - b) * (a - b)).mean(),
            length(&result),
            length(&photo),
            first.misfit,
        ];
        Ok(Prediction { gain, kernel_error: mean(&maps.kernel_error), misfit: maps.misfit, more })
    }

    pub fn maps(&self, blur: &Blur, part: Rect, progress: Progress) -> Result<Trial> {
        // A camera's noise is coarse, so it falls more slowly than white noise would.
        let (&Self { curve, clips, .. }, noise) = (self, self.noise * self.zoom.sqrt());
        let conditions = Conditions { curve, clips, noise, kernel_error: ESTIMATED_ERROR };
        learned::predict(&self.pyramid.stored(self.zoom, part), &blur.crop(part).trimmed(), conditions, progress)
    }
}
