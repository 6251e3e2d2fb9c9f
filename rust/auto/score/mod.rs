//! One number for each candidate: the gain that the restorer predicts, as a small fitted model corrects it. The restorer
//! alone overrates a kernel that was fitted to the scene's own patterns. `training/calibration.py` fits the model.

mod prediction;

use std::sync::LazyLock;

pub use prediction::Predictor;

use self::prediction::Prediction;
use crate::blur::Blur;
use crate::blur::kernel::{likeness, shrunk, spread};
use crate::camera::{Curve, Observation};
use crate::image::{Interpolation, Rect};
use crate::net::{Perceptron, Weights};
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
const MOST_ADDED: f32 = 0.25;
/// The model learned on the simulator that the trained restorer knows. On other laboratory data that one does about so
/// many dB worse: the more, the further the log of what the blur leaves unexplained is below `EXPLAINED`.
const HOME_ADVANTAGE: (f32, f32) = (0.7, 1.3);
const EXPLAINED: f32 = -9.2;
/// The model has seen no larger photos.
const MOST_PIXELS: f32 = 250_000.0;

#[derive(Debug, Clone, Copy)]
pub struct Score {
    /// In dB, apart from what removing the noise gains.
    pub gain: f32,
    /// How many dB the true blur would add to that, or to leaving the photo alone.
    pub headroom: f32,
    /// The factor on the gain that makes this blur worth trying, from one up.
    pub risk: f32,
    /// How it is best removed: under which curve, and whether by the energy restorer and not the trained one.
    pub curve: Curve,
    pub by_energy: bool,
    /// What that way is chosen by. `gain` is the most that is expected of any.
    worth: f32,
}

/// What the model sees, and those of its inputs that are also read here.
pub struct Features {
    pub inputs: Vec<f32>,
    predicted_gain: f32,
    log_misfit: f32,
    evidence: f32,
    elongation: f32,
}

pub struct Scorer<'a> {
    pub predictor: Predictor<'a>,
    observation: &'a Observation,
    length: f32,
    window: Rect,
    spectrum: Periodogram,
}

impl<'a> Scorer<'a> {
    /// For a photo, or a part of it, whose blur looks this long.
    pub fn new(pyramid: &'a Pyramid, observation: &'a Observation, length: f32) -> Self {
        let predictor = Predictor::new(pyramid, observation, length);
        let window = pyramid.best_window(predictor.zoom, SIDE);
        let part = pyramid.part(predictor.zoom, window, Interpolation::Area);
        let spectrum = Periodogram::new(&part.channels[0], pyramid.noise * predictor.zoom);
        Self { predictor, observation, length, window, spectrum }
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
        let longest = blur.kernels().iter().map(|kernel| spread(kernel)[0]).fold(0.0, f32::max);
        let excess = (longest / self.length).ln();
        let under = |curve: Curve| {
            let features = self.features(blur, free_taps, curve, progress)?;
            let said = MODEL.run(&features.inputs);
            let discounted = |said: f32| {
                let discount = 0.5 * said.min(20.0).exp().ln_1p();
                3.0 * ((features.predicted_gain / 3.0).asinh() + MOST_ADDED - discount).max(-3.0).sinh()
            };
            let (learned, headroom, energy) = (discounted(said[0]), said[1], discounted(said[2]));
            let usual = Score {
                gain: learned,
                headroom,
                risk: risk(&features, excess),
                curve,
                by_energy: false,
                worth: learned,
            };
            let advantage =
                (HOME_ADVANTAGE.0 + EXPLAINED - features.log_misfit).clamp(HOME_ADVANTAGE.0, HOME_ADVANTAGE.1);
            let other = Score { gain: energy, by_energy: true, worth: energy + advantage, ..usual };
            Ok(if allows_energy(self.observation, curve) { usual.or_better(other) } else { usual })
        };
        curves[1..].iter().try_fold(under(curves[0])?, |best, &curve| Ok(best.or_better(under(curve)?)))
    }

    pub fn features(&self, blur: &Blur, free_taps: usize, curve: Curve, progress: Progress) -> Result<Features> {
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
        let (predicted_gain, log_misfit, elongation) =
            (mean(|part| part.gain), log_mean(|part| part.misfit), (length / width).ln());
        let inputs = vec![
            predicted_gain,
            parts.iter().map(|part| part.gain).fold(f32::INFINITY, f32::min),
            mean(|part| part.kernel_error),
            log_misfit,
            evidence,
            self.length.ln(),
            (length / self.length).ln(),
            concentration.ln(),
            (free_taps as f32 / pixels).sqrt(),
            variation.sqrt(),
            noise.level.max(1e-3).ln(),
            (curve_odds * indicator(known.is_none())).clamp(-6.0, 0.0),
            elongation,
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
        ];
        Ok(Features { inputs, predicted_gain, log_misfit, evidence, elongation })
    }
}

/// A kernel that was fitted to a pattern in the scene promises a gain too. But it is far longer than the photo looks
/// blurred, or it is long and thin and yet leaves no mark in the spectrum. A round blur leaves little in any case.
fn risk(&Features { evidence, elongation, .. }: &Features, excess_length: f32) -> f32 {
    1.0 + 1.6 * (excess_length - 0.4).clamp(0.0, 1.0) + (2.3 - evidence).min(elongation).clamp(0.0, 0.5)
}

/// Whether the energy restorer can do better than the trained one. A blur of the values themselves, under a sensor's own
/// noise, is just what the energies describe. But they cannot protect the photo from a wrong blur.
pub fn allows_energy(observation: &Observation, curve: Curve) -> bool {
    curve == Curve::Linear && !observation.noise.is_processed()
}

impl Score {
    pub fn or_better(self, other: Self) -> Self {
        let better = if other.worth > self.worth { other } else { self };
        Self { gain: self.gain.max(other.gain), ..better }
    }
}
