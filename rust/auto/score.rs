//! How good a blur is: the gain that the restorer predicts for it, on a few parts of the photo.

use rayon::prelude::*;

use super::tune::tune;
use crate::blur::Blur;
use crate::blur::kernel::{length, shrunk};
use crate::camera::{Curve, Observation};
use crate::image::{Plane, Rect};
use crate::restore::learned::{self, CELL, Conditions, ESTIMATED_ERROR, ErrorMaps};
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
        let of_part = |&part: &Rect| {
            let (y, x) = part.centre();
            let kernel = blur.at((y / self.zoom) as usize, (x / self.zoom) as usize);
            self.score_part(&shrunk(&kernel, self.zoom, self.pyramid.shape_at(self.zoom)), part, progress)
        };
        let all: Vec<Score> = parts.par_iter().map(of_part).collect::<Result<_>>()?;
        let mean = |value: fn(&Score) -> f32| all.iter().map(value).sum::<f32>() / all.len() as f32;
        let least_gain = all.iter().map(|score| score.gain).fold(f32::INFINITY, f32::min);
        Ok(Score {
            gain: mean(|score| score.gain),
            least_gain,
            kernel_error: mean(|score| score.kernel_error),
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

    /// The kernel and the part are of the scorer's zoom.
    pub fn score_part(&self, kernel: &Plane, part: Rect, progress: Progress) -> Result<Score> {
        // A long kernel needs more of the photo around the part.
        let margin = |length: usize| length.saturating_sub(SIDE / 3) / 2;
        let seen = part.grown((margin(kernel.rows), margin(kernel.cols)), self.pyramid.shape_at(self.zoom));
        let (maps, Rect { top, left, rows, cols }) = (self.maps(kernel, seen, progress)?, part.within(seen));
        let cells = Rect::new((top / CELL, left / CELL), (rows.div_ceil(CELL), cols.div_ceil(CELL)));
        let gain = if length(kernel) > 1 { maps.gain.crop(cells).mean() } else { 0.0 };
        Ok(Score { gain, least_gain: gain, kernel_error: maps.kernel_error.crop(cells).mean(), curve: self.curve() })
    }

    pub fn maps(&self, kernel: &Plane, part: Rect, progress: Progress) -> Result<ErrorMaps> {
        // A camera's noise is coarse, so it falls more slowly than white noise would.
        let conditions = Conditions { noise: self.conditions.noise * self.zoom.sqrt(), ..self.conditions };
        learned::predict(&self.pyramid.stored(self.zoom, part), &Blur::single(kernel.clone()), conditions, progress)
    }
}
