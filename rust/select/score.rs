//! One number for each candidate: the gain that the restorer predicts, as a small fitted model corrects it. The restorer
//! alone overrates a kernel that was fitted to the scene's own patterns. `training/calibration.py` fits the model.

use std::sync::LazyLock;

use super::features::Measurements;
use crate::image::{Interpolation, Rect};
use crate::net::{Perceptron, Weights};
use crate::observe::{Camera, Curve};
use crate::propose::Proposal;
use crate::propose::prediction::Predictor;
use crate::restore::Kind;
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::spectral::Periodogram;

static MODEL: LazyLock<Perceptron> =
    LazyLock::new(|| Perceptron::load(&Weights::new(include_bytes!("../weights/calibration.safetensors")), "layers"));

/// Of the patch whose spectrum is read.
const SIDE: usize = 448;
/// The model takes a discount off the restorer's prediction plus this much, on a scale that is finest near no gain.
const MOST_ADDED: f32 = 1.0;
/// Where the curve is at stake too, only this share of the domain gap is allowed for.
const FOR_CURVE: f32 = 0.28;

#[derive(Debug, Clone, Copy)]
pub struct Score {
    /// In dB, apart from what removing the noise gains.
    pub gain: f32,
    /// How many dB the true blur would add to that, or to leaving the photo alone.
    pub headroom: f32,
    /// The log of what removing it is expected to gain over what it is expected to lose, which weighs more. A kernel that
    /// was fitted to a pattern in the scene promises a gain too, but not so surely.
    pub odds: f32,
    /// How it is best removed: under which curve, and by which restorer.
    pub curve: Curve,
    pub restorer: Kind,
    /// As the restorer predicts it.
    pub kernel_error: f32,
}

pub struct Scorer<'a> {
    pub predictor: Predictor<'a>,
    pub length: f32,
    /// Where the spectrum is read, at the predictor's zoom.
    pub window: Rect,
    pub spectrum: Periodogram,
}

impl<'a> Scorer<'a> {
    /// For a photo, or a part of it, whose blur looks this long.
    pub fn new(pyramid: &'a Pyramid, camera: Camera, length: f32) -> Self {
        let predictor = Predictor::new(pyramid, camera, length);
        let window = pyramid.best_window(predictor.zoom, SIDE);
        let patch = pyramid.patch(predictor.zoom, window, Interpolation::Area);
        let spectrum = Periodogram::new(&patch.channels[0], pyramid.noise * predictor.zoom);
        Self { predictor, length, window, spectrum }
    }

    /// Those that the photo may have, the likeliest first.
    pub fn curves(&self) -> Vec<Curve> {
        let other = if self.predictor.curve == Curve::Gamma { Curve::Linear } else { Curve::Gamma };
        [self.predictor.curve].into_iter().chain(self.predictor.camera.curve.is_none().then_some(other)).collect()
    }

    /// Those that every candidate is tried under. Nearly every photo that a camera has processed has a curve, so there the
    /// other is tried for the winner alone.
    pub fn usual_curves(&self) -> Vec<Curve> {
        if self.predictor.camera.noise.is_processed() { vec![self.predictor.curve] } else { self.curves() }
    }

    /// The best under some curves, of which there must be one.
    pub fn score(&self, proposal: &Proposal, curves: &[Curve], progress: Progress) -> Result<Score> {
        let under = |curve: Curve| {
            let measured = Measurements::new(self, (&proposal.blur, proposal.free_taps()), curve, progress)?;
            let (predicted, kernel_error) = (measured.mean(|own| own.gain), measured.mean(|own| own.kernel_error));
            let outputs = MODEL.run(&measured.features());
            let discounted = |output: f32| {
                let discount = 0.5 * output.min(20.0).exp().ln_1p();
                3.0 * ((predicted / 3.0).asinh() + MOST_ADDED - discount).max(-3.0).sinh()
            };
            let (learned, energy) = (discounted(outputs[1]), discounted(outputs[3]));
            let by_energy = allows_energy(self.predictor.camera, curve) && energy + domain_gap(learned) > learned;
            let gain = if by_energy { energy.max(learned) } else { learned };
            let restorer = if by_energy { Kind::Energy } else { Kind::Learned };
            Ok(Score { gain, headroom: outputs[2], odds: outputs[0], curve, restorer, kernel_error })
        };
        curves[1..].iter().try_fold(under(curves[0])?, |best, &curve| Ok(best.or_better(under(curve)?)))
    }
}

/// The model learned on the simulator that the trained restorer knows. On other laboratory data that one does worse beside
/// the energy restorer, by about so many dB of its gain.
fn domain_gap(gain: f32) -> f32 {
    (0.5 * gain).clamp(0.0, 2.5)
}

/// Whether the energy restorer can do better than the trained one. A blur of the values themselves, under a sensor's own
/// noise, is just what the energies describe. But they cannot protect the photo from a wrong blur.
pub fn allows_energy(camera: Camera, curve: Curve) -> bool {
    curve == Curve::Linear && !camera.noise.is_processed()
}

impl Score {
    /// Whether it is far from sure to pay.
    pub fn is_doubtful(self) -> bool {
        self.odds < 1.0
    }

    /// Of one blur under two curves: the better way to remove it, and the most that is expected of either.
    pub fn or_better(self, other: Self) -> Self {
        let highest = |of: fn(Self) -> f32| if of(other) > of(self) { other } else { self };
        let Self { curve, restorer, .. } =
            highest(|own| own.gain + FOR_CURVE * domain_gap(own.gain) * indicator(own.restorer == Kind::Energy));
        Self { curve, restorer, ..highest(|own| own.gain) }
    }
}
