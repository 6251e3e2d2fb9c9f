//! How good a blur is: the gain that the restorer predicts for it, on a few parts of the photo.

use rayon::prelude::*;

use super::tune::tune;
use crate::blur::Blur;
use crate::blur::kernel::shrunk;
use crate::camera::{Curve, Observation};
use crate::image::differences::{inner_gradient, magnitude};
use crate::image::{Plane, Rect};
use crate::restore::learned::{self, CELL, Conditions, ESTIMATED_ERROR, Trial};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;

/// The parts have this side, and there are up to this many of them along each side of the photo.
const SIDE: usize = 128;
const PARTS: usize = 2;
/// The photo is reduced until its blur is about this long, so that a part holds several lengths of it.
const LONGEST: f32 = 28.0;

/// A missing bend costs a score less than a wrong one, so a bend is credited with this many dB, and with up to the second
/// more or less by the look of the noise.
const LEANING: (f32, f32) = (0.1, 0.5);

#[derive(Debug, Clone, Copy)]
pub struct Score {
    /// In dB, apart from what removing the noise gains: the mean over the parts, and the least.
    pub gain: f32,
    pub least_gain: f32,
    /// The root of one less the kernel's correlation with the true one.
    pub kernel_error: f32,
    /// Under which the blur does best.
    pub curve: Curve,
    pub extra: [f32; 12],
}

/// Scores can be compared only at one zoom.
#[derive(Clone, Copy)]
pub struct Scorer<'a> {
    pyramid: &'a Pyramid,
    conditions: Conditions,
    pub zoom: f32,
    /// The credit of a bend, if both curves are tried.
    leaning: Option<f32>,
}

impl<'a> Scorer<'a> {
    /// For blurs of about this length.
    pub fn new(pyramid: &'a Pyramid, observation: &Observation, length: f32) -> Self {
        let (curve, &Observation { clips, noise, .. }) = (observation.likely_curve(), observation);
        let conditions = Conditions { curve, clips, noise: noise.level, kernel_error: ESTIMATED_ERROR };
        let leaning = tune("LEAN", LEANING.0) + tune("LEAN1", LEANING.1) * (0.5 * noise.bent_odds).tanh();
        let leaning = observation.curve.is_none().then_some(leaning);
        Self { pyramid, conditions, zoom: (tune("SCORE_LONGEST", LONGEST) / length).min(1.0), leaning }
    }

    /// The likeliest, before any blur is known.
    pub fn curve(&self) -> Curve {
        self.conditions.curve
    }

    /// One that tries no other curve.
    pub fn under(self, curve: Curve) -> Self {
        Self { conditions: Conditions { curve, ..self.conditions }, leaning: None, ..self }
    }

    pub fn score(&self, blur: &Blur, progress: Progress) -> Result<Score> {
        self.with_other_curve(blur, self.under(self.curve()).over_parts(blur, progress)?, progress)
    }

    /// The better of a blur's `known` score and that under the other curve, if the curve is open.
    pub fn with_other_curve(&self, blur: &Blur, known: Score, progress: Progress) -> Result<Score> {
        let Some(leaning) = self.leaning else { return Ok(known) };
        let (curve, credit) =
            if known.curve == Curve::Bent { (Curve::Straight, -leaning) } else { (Curve::Bent, leaning) };
        let mut other = self.under(curve).over_parts(blur, progress)?;
        crate::dbg_log!("      {:?} {:.2} {curve:?} {:.2} {credit:+.2}", known.curve, known.gain, other.gain);
        other.gain += credit;
        Ok(if other.gain > known.gain { other } else { known })
    }

    fn over_parts(&self, blur: &Blur, progress: Progress) -> Result<Score> {
        let parts = self.pyramid.spread_windows(
            self.zoom,
            tune("SIDE", SIDE as f32) as usize,
            tune("PARTS", PARTS as f32) as usize,
        );
        let shape = self.pyramid.shape_at(self.zoom);
        let blur = blur.resized(shape, |kernel| shrunk(kernel, self.zoom, shape));
        let of_part = |&part: &Rect| self.score_part(&blur, part, progress);
        let all: Vec<Score> = parts.par_iter().map(of_part).collect::<Result<_>>()?;
        let mut extra: [f32; 12] =
            std::array::from_fn(|i| all.iter().map(|score| score.extra[i]).sum::<f32>() / all.len() as f32);
        extra[0] = all.iter().map(|score| score.gain).fold(f32::NEG_INFINITY, f32::max);
        extra[10] = all.iter().map(|score| score.extra[10]).fold(f32::INFINITY, f32::min);
        extra[11] = all.len() as f32;
        let mean = |value: fn(&Score) -> f32| all.iter().map(value).sum::<f32>() / all.len() as f32;
        let least_gain = all.iter().map(|score| score.gain).fold(f32::INFINITY, f32::min);
        Ok(Score {
            gain: mean(|score| score.gain),
            least_gain,
            kernel_error: mean(|score| score.kernel_error),
            extra,
            ..all[0]
        })
    }

    /// For a part of the same photo.
    pub fn on(self, pyramid: &'a Pyramid) -> Self {
        Self { pyramid, ..self }
    }

    /// For kernels that are of another zoom.
    pub fn at_zoom(self, zoom: f32) -> Self {
        Self { zoom, ..self }
    }

    /// The blur and the part are of the scorer's zoom.
    pub fn score_part(&self, blur: &Blur, part: Rect, progress: Progress) -> Result<Score> {
        // A long kernel needs more of the photo around the part.
        let (margin, (rows, cols)) =
            (|length: usize| length.saturating_sub(SIDE / 3) / 2, blur.crop(part).trimmed().kernel_shape());
        let seen = part.grown((margin(rows), margin(cols)), self.pyramid.shape_at(self.zoom));
        let (trial, own) = (self.trial(&blur.crop(seen).trimmed(), seen, progress)?, part.within(seen));
        let cells = Rect::new((own.top / CELL, own.left / CELL), (own.rows.div_ceil(CELL), own.cols.div_ceil(CELL)));
        let (maps, mean) = (&trial.maps, |map: &Plane| map.crop(cells).mean());
        let gain = if rows.max(cols) > 1 { mean(&maps.gain) } else { 0.0 };
        let (photo, result) = (self.pyramid.plain(self.zoom, part), trial.result.crop(own).map(|v| v.clamp(0.0, 1.0)));
        let edges = |plane: &Plane| magnitude(&inner_gradient(plane));
        let sparsity = |plane: &Plane| {
            let e = edges(plane);
            ((e.mean() + 1e-6) / (e.map(|v| v * v).mean().sqrt() + 1e-6)).ln()
        };
        let length = |plane: &Plane| super::measure_blur(plane, 0.0).map_or(0.0, |l| l.0.ln());
        let e = edges(&photo);
        let (before, after) = if tune("LENGTHS", 0.0) > 0.0 { (length(&photo), length(&result)) } else { (0.0, 0.0) };
        let extra = [
            0.0,
            gain - mean(&trial.first.gain),
            (trial.shares.crop(own).dot(&e) / (e.sum() + 1e-9)) as f32,
            mean(&maps.error).ln(),
            (mean(&maps.photo_error) / mean(&maps.error)).ln(),
            (mean(&maps.last_error) / mean(&maps.error)).ln(),
            (trial.misfit + 1e-7).ln(),
            sparsity(&result) - sparsity(&photo),
            after,
            before,
            before,
            0.0,
        ];
        Ok(Score { gain, least_gain: gain, kernel_error: mean(&maps.kernel_error), curve: self.curve(), extra })
    }

    pub fn trial(&self, blur: &Blur, part: Rect, progress: Progress) -> Result<Trial> {
        // A camera's noise is coarse, so it falls more slowly than white noise would.
        let conditions = Conditions { noise: self.conditions.noise * self.zoom.sqrt(), ..self.conditions };
        learned::predict(&self.pyramid.stored(self.zoom, part), blur, conditions, progress)
    }
}
