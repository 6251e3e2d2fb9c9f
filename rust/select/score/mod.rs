//! One number for each candidate: the gain that the restorer predicts, as a small fitted model corrects it. The restorer
//! alone overrates a kernel that was fitted to the scene's own patterns. `training/calibration.py` fits the model.

mod prediction;

use std::sync::{Arc, LazyLock};

pub use prediction::{PARTS, Predictor};

use self::prediction::Prediction;
use crate::blur::Blur;
use crate::blur::kernel::{likeness, shrunk, spread};
use crate::image::{Interpolation, Rect};
use crate::net::{Perceptron, Weights};
use crate::observe::{Curve, Observation};
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::spectral::Periodogram;

static MODEL: LazyLock<Perceptron> = LazyLock::new(|| {
    Perceptron::load(&Weights::new(include_bytes!("../../weights/calibration.safetensors")), "layers")
});

/// Of the part whose spectrum is read.
const SIDE: usize = 448;
/// The model takes a discount off the restorer's prediction plus this much, on a scale that is finest near no gain.
const MOST_ADDED: f32 = 1.0;
/// Where the curve is at stake too, only this share of the home advantage is allowed for.
const FOR_CURVE: f32 = 0.28;
/// The model has seen no larger photos.
const MOST_PIXELS: f32 = 250_000.0;

#[derive(Debug, Clone, Copy)]
pub struct Score {
    /// In dB, apart from what removing the noise gains.
    pub gain: f32,
    /// How many dB the true blur would add to that, or to leaving the photo alone.
    pub headroom: f32,
    /// The log of what removing it is expected to gain over what it is expected to lose, which weighs more. A kernel that
    /// was fitted to a pattern in the scene promises a gain too, but not so surely.
    pub odds: f32,
    /// How it is best removed: under which curve, and whether by the energy restorer and not the trained one.
    pub curve: Curve,
    pub by_energy: bool,
    /// As the restorer predicts it.
    pub kernel_error: f32,
}

#[derive(Clone)]
pub struct Scorer<'a> {
    pub predictor: Predictor<'a>,
    observation: &'a Observation,
    length: f32,
    window: Rect,
    spectrum: Arc<Periodogram>,
}

impl<'a> Scorer<'a> {
    /// For a photo, or a part of it, whose blur looks this long.
    pub fn new(pyramid: &'a Pyramid, observation: &'a Observation, length: f32) -> Self {
        let predictor = Predictor::new(pyramid, observation, length);
        let window = pyramid.best_window(predictor.zoom, SIDE);
        let part = pyramid.part(predictor.zoom, window, Interpolation::Area);
        let spectrum = Arc::new(Periodogram::new(&part.channels[0], pyramid.noise * predictor.zoom));
        Self { predictor, observation, length, window, spectrum }
    }

    pub fn on_parts(mut self, parts: usize) -> Self {
        self.predictor.parts = parts;
        self
    }

    /// Those that the photo may have, the likeliest first.
    pub fn curves(&self) -> Vec<Curve> {
        let other = if self.predictor.curve == Curve::Gamma { Curve::Linear } else { Curve::Gamma };
        [self.predictor.curve].into_iter().chain(self.observation.curve.is_none().then_some(other)).collect()
    }

    /// Those that every candidate is tried under. Nearly every photo that a camera has processed has a curve, so there the
    /// other is tried for the winner alone.
    pub fn usual_curves(&self) -> Vec<Curve> {
        if self.observation.noise.is_processed() { vec![self.predictor.curve] } else { self.curves() }
    }

    /// The best under some curves, of which there must be one.
    pub fn score(&self, blur: &Blur, free_taps: usize, curves: &[Curve], progress: Progress) -> Result<Score> {
        let under = |curve: Curve| {
            let features = self.features(blur, free_taps, curve, progress)?;
            let said = MODEL.run(&features);
            let discounted = |said: f32| {
                let discount = 0.5 * said.min(20.0).exp().ln_1p();
                3.0 * ((features[0] / 3.0).asinh() + MOST_ADDED - discount).max(-3.0).sinh()
            };
            let (odds, learned, headroom, energy) = (said[0], discounted(said[1]), said[2], discounted(said[3]));
            let by_energy = allows_energy(self.observation, curve) && energy + home_advantage(learned) > learned;
            let gain = if by_energy { energy.max(learned) } else { learned };
            Ok(Score { gain, headroom, odds, curve, by_energy, kernel_error: features[2] })
        };
        curves[1..].iter().try_fold(under(curves[0])?, |best, &curve| Ok(best.or_better(under(curve)?)))
    }

    /// What the model sees, the restorer's predicted gain first.
    pub fn features(&self, blur: &Blur, free_taps: usize, curve: Curve, progress: Progress) -> Result<Vec<f32>> {
        let (Predictor { pyramid, zoom, .. }, small) = (self.predictor, self.predictor.shrunk(blur));
        let parts = self.predictor.under(curve).over_parts(&small, progress)?;
        let mean = |of: fn(&Prediction) -> f32| parts.iter().map(of).sum::<f32>() / parts.len() as f32;
        let log_mean = |of| (mean(of) + 1e-7).ln();
        let ((y, x), (rows, cols)) = (self.window.centre(), pyramid.shape());
        let (kernel, Observation { noise, curve: known, .. }) =
            (blur.at((y / zoom) as usize, (x / zoom) as usize), self.observation);
        let ([length, width], pixels) = (spread(&kernel), (rows * cols) as f32);
        // How much likelier the photo's spectrum is with the kernel than with no blur.
        let evidence = (self.spectrum.evidence(&shrunk(&kernel, zoom, self.window.shape())).gain / 0.01).asinh();
        // About one for a thin path, and more if its tail is faint.
        let concentration = kernel.dot(&kernel) as f32 * length;
        // One kernel on a photo that rolled also leaves each part in a slightly wrong place, which no part shows.
        let variation = (1.0 - likeness(&blur.at(0, 0), &blur.at(rows - 1, cols - 1))).max(0.0);
        let curve_odds = if curve == Curve::Gamma { noise.gamma_odds } else { -noise.gamma_odds };
        Ok(vec![
            mean(|part| part.gain),
            parts.iter().map(|part| part.gain).fold(f32::INFINITY, f32::min),
            mean(|part| part.kernel_error),
            log_mean(|part| part.misfit),
            evidence,
            self.length.ln(),
            (length / self.length).ln(),
            concentration.ln(),
            (free_taps as f32 / pixels).sqrt(),
            variation.sqrt(),
            noise.level.max(1e-3).ln(),
            (curve_odds * indicator(known.is_none())).clamp(-6.0, 0.0),
            (length / width).ln(),
            mean(|part| part.first_gain),
            log_mean(|part| part.error),
            log_mean(|part| part.photo_error),
            mean(|part| part.blur_after),
            mean(|part| part.blur_before),
            log_mean(|part| part.first_misfit),
            noise.unprocessed_odds.clamp(-8.0, 8.0),
            indicator(curve == Curve::Gamma),
            indicator(matches!(blur, Blur::Varying(_))),
            pixels.min(MOST_PIXELS).ln(),
            noise.white.max(3e-4).ln(),
            noise.decay,
            (blur.kernels().iter().map(|kernel| spread(kernel)[0]).fold(0.0, f32::max) / length).ln(),
            parts.iter().map(|part| part.gain).fold(f32::NEG_INFINITY, f32::max),
            parts.iter().map(|part| part.blur_before).fold(f32::INFINITY, f32::min),
            (mean(|part| part.bright) + 1e-3).ln(),
        ])
    }
}

/// The model learned on the simulator that the trained restorer knows. On other laboratory data that one does worse beside
/// the energy restorer, by about so many dB of its gain.
fn home_advantage(gain: f32) -> f32 {
    (0.5 * gain).clamp(0.0, 2.5)
}

/// Whether the energy restorer can do better than the trained one. A blur of the values themselves, under a sensor's own
/// noise, is just what the energies describe. But they cannot protect the photo from a wrong blur.
pub fn allows_energy(observation: &Observation, curve: Curve) -> bool {
    curve == Curve::Linear && !observation.noise.is_processed()
}

impl Score {
    /// Whether it is far from sure to pay.
    pub fn is_doubtful(self) -> bool {
        self.odds < 1.0
    }

    /// Of one blur under two curves: the better way to remove it, and the most that is expected of either.
    pub fn or_better(self, other: Self) -> Self {
        let highest = |of: fn(Self) -> f32| if of(other) > of(self) { other } else { self };
        let Self { curve, by_energy, .. } =
            highest(|own| own.gain + FOR_CURVE * home_advantage(own.gain) * indicator(own.by_energy));
        Self { curve, by_energy, ..highest(|own| own.gain) }
    }
}
