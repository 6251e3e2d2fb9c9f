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

static MODEL: LazyLock<Perceptron> =
    LazyLock::new(|| Perceptron::load(&Weights::new(super::tune::file("calibration")), "layers"));

/// Of the part whose spectrum is read.
const SIDE: usize = 448;

#[derive(Debug, Clone, Copy)]
pub struct Score {
    /// In dB, apart from what removing the noise gains.
    pub gain: f32,
    /// How many dB the true blur would add to that, or to leaving the photo alone.
    pub headroom: f32,
    /// Under which it was scored.
    pub curve: Curve,
    /// Whether that gain is the energy restorer's, and not the trained one's.
    pub by_energy: bool,
}

/// What the model sees.
pub struct Features {
    /// The restorer's predictions: their means over the parts, and the least gain.
    mean: Prediction,
    least_gain: f32,
    /// How much likelier the photo's spectrum is with the kernel than with no blur.
    evidence: f32,
    /// How long the blur looks, and how long and how wide the kernel is.
    apparent_length: f32,
    length: f32,
    width: f32,
    /// The sum of the squared taps. It is about one over the length for a thin path, and more if its tail is faint.
    concentration: f32,
    /// The taps that were fitted to the photo, over its pixels.
    freedom: f32,
    /// One less the likeness of the kernels of two opposite corners. One kernel on a photo that rolled also leaves each
    /// part in a slightly wrong place, which no part shows.
    variation: f32,
    noise: f32,
    /// The log of the odds that the photo's noise gives the curve, or zero if the curve is known.
    curve_odds: f32,
    more: Vec<f32>,
}

impl Features {
    pub fn inputs(&self) -> Vec<f32> {
        [
            self.mean.gain,
            self.least_gain,
            self.mean.kernel_error,
            (self.mean.misfit + 1e-7).ln(),
            (self.evidence / 0.01).asinh(),
            self.apparent_length.ln(),
            (self.length / self.apparent_length).ln(),
            (self.concentration * self.length).ln(),
            self.freedom.sqrt(),
            self.variation.sqrt(),
            self.noise.max(1e-3).ln(),
            self.curve_odds.clamp(-6.0, 0.0),
            (self.length / self.width).ln(),
        ]
        .into_iter()
        .chain(self.more.iter().copied())
        .collect()
    }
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
        let under = |curve: Curve| {
            let features = self.features(blur, free_taps, curve, progress)?;
            let said = MODEL.run(&features.inputs());
            let by_energy = allows_energy(self.observation, blur, curve)
                && said.get(2).map_or(features.least_gain > 0.0, |&own| own > said[0]);
            let gain = 3.0 * said[if by_energy && said.len() > 2 { 2 } else { 0 }].clamp(-3.0, 3.0).sinh();
            crate::dbg_log!("      {curve:?} {gain:.2} {:.2} {by_energy} {:.2?}", said[1], features.inputs());
            Ok(Score { gain, headroom: said[1], curve, by_energy })
        };
        curves[1..].iter().try_fold(under(curves[0])?, |best, &curve| Ok(best.or_better(under(curve)?)))
    }

    pub fn features(&self, blur: &Blur, free_taps: usize, curve: Curve, progress: Progress) -> Result<Features> {
        let (Predictor { pyramid, zoom, .. }, small) = (self.predictor, self.predictor.shrunk(blur));
        let parts = self.predictor.under(curve).over_parts(&small, progress)?;
        let mean = |of: &dyn Fn(&Prediction) -> f32| parts.iter().map(of).sum::<f32>() / parts.len() as f32;
        let ((y, x), Observation { noise, curve: known, .. }) = (self.window.centre(), self.observation);
        let kernel = blur.at((y / zoom) as usize, (x / zoom) as usize);
        let [length, width] = spread(&kernel);
        let odds = if curve == Curve::Gamma { noise.gamma_odds } else { -noise.gamma_odds };
        Ok(Features {
            mean: Prediction {
                gain: mean(&|part| part.gain),
                kernel_error: mean(&|part| part.kernel_error),
                misfit: mean(&|part| part.misfit),
                more: [0.0; 8],
            },
            least_gain: parts.iter().map(|part| part.gain).fold(f32::INFINITY, f32::min),
            evidence: self.spectrum.evidence(&shrunk(&kernel, zoom, self.window.shape())).gain,
            apparent_length: self.length,
            length,
            width,
            concentration: kernel.dot(&kernel) as f32,
            freedom: free_taps as f32 / Rect::of(pyramid.shape()).area() as f32,
            variation: (1.0 - likeness(&blur.at(0, 0), &blur.at(pyramid.shape().0 - 1, pyramid.shape().1 - 1)))
                .max(0.0),
            noise: noise.level,
            more: (0..8)
                .map(|index| {
                    let own = mean(&|part| part.more[index]);
                    if [1, 2, 4, 7].contains(&index) { (own + 1e-7).ln() } else { own }
                })
                .chain([
                    -10.0
                        * (mean(&|part| part.more[2] * 10f32.powf(-0.1 * part.gain)) / mean(&|part| part.more[2]))
                            .log10(),
                    noise.unprocessed_odds.clamp(-8.0, 8.0),
                    indicator(curve == Curve::Gamma),
                    indicator(matches!(blur, Blur::Varying(_))),
                    (Rect::of(pyramid.shape()).area().min(250_000) as f32).ln(),
                    (noise.white.max(3e-4)).ln(),
                    parts.iter().map(|part| part.gain).fold(-99.0, f32::max),
                    pyramid.gain.ln(),
                ])
                .collect(),
            curve_odds: odds * indicator(known.is_none()),
        })
    }
}

/// Whether the energy restorer can do better than the trained one. One blur of the values themselves, under a sensor's own
/// noise, is just what the energies describe. But they cannot protect the photo from a wrong blur.
pub fn allows_energy(observation: &Observation, blur: &Blur, curve: Curve) -> bool {
    curve == Curve::Linear && matches!(blur, Blur::Uniform(_)) && !observation.noise.is_processed()
}

impl Score {
    pub fn or_better(self, other: Self) -> Self {
        if other.gain > self.gain { other } else { self }
    }
}
