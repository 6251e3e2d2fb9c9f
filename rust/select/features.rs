//! What the score's model sees of one blur under one curve. `training/calibration.py` reads the names from here.

use super::score::Scorer;
use crate::blur::Blur;
use crate::blur::kernel::{likeness, shrunk, spread};
use crate::image::{Plane, Rect};
use crate::observe::{Camera, Curve};
use crate::propose::prediction::{Prediction, Predictor};
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};

/// The model has seen no larger photos.
const MOST_PIXELS: f32 = 250_000.0;

pub struct Measurements<'a> {
    scorer: &'a Scorer<'a>,
    camera: Camera,
    blur: &'a Blur,
    /// How many of its numbers were fitted to the photo.
    free_taps: usize,
    curve: Curve,
    /// The one where the spectrum is read, with its length and its width.
    kernel: Plane,
    spread: [f32; 2],
    /// What the restorer predicts on each patch.
    patches: Vec<Prediction>,
}

impl<'a> Measurements<'a> {
    pub fn new(scorer: &'a Scorer, proposal: (&'a Blur, usize), curve: Curve, progress: Progress) -> Result<Self> {
        let (predictor, (blur, free_taps), (y, x)) = (scorer.predictor, proposal, scorer.window.centre());
        let kernel = blur.at((y / predictor.zoom) as usize, (x / predictor.zoom) as usize);
        let patches = Predictor { curve, ..predictor }.over_patches(&predictor.shrunk(blur), progress)?;
        Ok(Self { scorer, camera: predictor.camera, blur, free_taps, curve, spread: spread(&kernel), kernel, patches })
    }

    pub fn mean(&self, of: fn(&Prediction) -> f32) -> f32 {
        self.patches.iter().map(of).sum::<f32>() / self.patches.len() as f32
    }

    fn log_mean(&self, of: fn(&Prediction) -> f32) -> f32 {
        (self.mean(of) + 1e-7).ln()
    }

    fn least(&self, of: fn(&Prediction) -> f32) -> f32 {
        self.patches.iter().map(of).fold(f32::INFINITY, f32::min)
    }

    fn pixels(&self) -> f32 {
        Rect::of(self.scorer.predictor.pyramid.shape()).area() as f32
    }

    pub fn features(&self) -> Vec<f32> {
        FEATURES.iter().map(|(_, feature)| feature(self)).collect()
    }
}

type Feature = fn(&Measurements) -> f32;

/// In the order of the model's inputs.
pub const FEATURES: [(&str, Feature); 29] = [
    ("gain", |own| own.mean(|patch| patch.gain)),
    ("least_gain", |own| own.least(|patch| patch.gain)),
    ("kernel_error", |own| own.mean(|patch| patch.kernel_error)),
    ("misfit", |own| own.log_mean(|patch| patch.misfit)),
    // How much likelier the photo's spectrum is with the kernel than with no blur.
    ("spectral_evidence", |Measurements { scorer: Scorer { spectrum, predictor, window, .. }, kernel, .. }| {
        (spectrum.evidence(&shrunk(kernel, predictor.zoom, window.shape())).gain / 0.01).asinh()
    }),
    ("apparent_length", |own| own.scorer.length.ln()),
    ("length_over_apparent", |own| (own.spread[0] / own.scorer.length).ln()),
    // About one for a thin path, and more if its tail is faint.
    ("concentration", |own| (own.kernel.dot(&own.kernel) as f32 * own.spread[0]).ln()),
    ("free_taps_per_pixel", |own| (own.free_taps as f32 / own.pixels()).sqrt()),
    // One kernel on a photo that rolled also leaves each patch in a slightly wrong place, which no patch shows.
    ("variation", |own| {
        let (rows, cols) = own.scorer.predictor.pyramid.shape();
        (1.0 - likeness(&own.blur.at(0, 0), &own.blur.at(rows - 1, cols - 1))).max(0.0).sqrt()
    }),
    ("noise", |own| own.camera.noise.level.max(1e-3).ln()),
    ("curve_odds", |&Measurements { camera, curve, .. }| {
        let odds = if curve == Curve::Gamma { camera.noise.gamma_odds } else { -camera.noise.gamma_odds };
        (odds * indicator(camera.curve.is_none())).clamp(-6.0, 0.0)
    }),
    ("elongation", |own| (own.spread[0] / own.spread[1]).ln()),
    ("first_pass_gain", |own| own.mean(|patch| patch.first_gain)),
    ("error_after", |own| own.log_mean(|patch| patch.error)),
    ("error_before", |own| own.log_mean(|patch| patch.photo_error)),
    ("blur_after", |own| own.mean(|patch| patch.blur_after)),
    ("blur_before", |own| own.mean(|patch| patch.blur_before)),
    ("first_pass_misfit", |own| own.log_mean(|patch| patch.first_misfit)),
    ("unprocessed_odds", |own| own.camera.noise.unprocessed_odds.clamp(-8.0, 8.0)),
    ("is_encoded", |own| indicator(own.curve == Curve::Gamma)),
    ("is_field", |own| indicator(matches!(own.blur, Blur::Varying(_)))),
    ("pixels", |own| own.pixels().min(MOST_PIXELS).ln()),
    ("white_noise", |own| own.camera.noise.white.max(3e-4).ln()),
    ("noise_decay", |own| own.camera.noise.decay),
    ("longest_over_length", |own| {
        (own.blur.kernels().iter().map(|kernel| spread(kernel)[0]).fold(0.0, f32::max) / own.spread[0]).ln()
    }),
    ("most_gain", |own| -own.least(|patch| -patch.gain)),
    ("least_blur_before", |own| own.least(|patch| patch.blur_before)),
    ("highlights", |own| (own.mean(|patch| patch.bright) + 1e-3).ln()),
];
