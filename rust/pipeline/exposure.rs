//! A photo's values and what they mean, in the two forms that the solvers take.

use std::sync::Arc;

use crate::data::{Anscombe, DataTerm, Gaussian, Photo};
use crate::image::{Mask, Plane, Rect, Transfer, grey, quantile_of};
use crate::observe::noise::{Noise, Parts};
use crate::observe::{Curve, Observation};

/// Values from this share of white up count as clipped: 255 in eight bits, but not 254.
pub const CLIPPED: f32 = 0.998;
/// Less contrast than this, or than a few times the noise, is not stretched any further.
const LEAST_RANGE: f32 = 1e-6;
/// The trained parts have seen values in about this range, nearly all of them below the next, with this much contrast.
pub const FAMILIAR: (f32, f32) = (-0.3, 1.5);
const NEARLY_WHITE: f32 = 1.08;
const LEAST_CONTRAST: f32 = 0.08;

pub struct Exposure {
    /// Stored values, with white at 1.
    pub channels: Vec<Plane>,
    /// One mask for all channels, one for each, or none.
    pub seen: Vec<Mask>,
    /// The pixels that are not fully transparent, if some are and some are not.
    pub opaque: Option<Mask>,
    pub saturation: bool,
    /// None if it is to be decided from the pixels.
    pub transfer: Option<Transfer>,
    /// After the transfer, if there is one.
    pub noise: Option<f32>,
    pub model: NoiseModel,
}

#[derive(Clone)]
pub enum NoiseModel {
    Gaussian,
    /// The photon count at white, and the read noise.
    Poisson(f32, f32),
    /// The factor on each pixel's squared residual: one plane for all channels, or one for each.
    Weighted(Vec<Plane>),
    Other(Arc<dyn DataTerm>),
}

/// What the solvers of energies know of a photo in linear light.
pub struct Linear {
    pub term: Arc<dyn DataTerm>,
    pub noise: f32,
    pub range: f32,
}

impl Exposure {
    /// The part inside `rect`, in which what is transparent counts as missing.
    pub fn inside(&self, rect: Rect) -> Self {
        let mut seen: Vec<Mask> = self.seen.iter().map(|mask| mask.crop(rect)).collect();
        if let Some(opaque) = self.opaque.as_ref().map(|mask| mask.crop(rect)).filter(|mask| mask.data.contains(&false))
        {
            seen.iter_mut().for_each(|mask| mask.update(&opaque, |seen, opaque| seen && opaque));
            seen.resize(seen.len().max(1), opaque);
        }
        let cropped = |planes: &[Plane]| planes.iter().map(|plane| plane.crop(rect)).collect();
        let model = match &self.model {
            NoiseModel::Weighted(weights) => NoiseModel::Weighted(cropped(weights)),
            other => other.clone(),
        };
        Self { channels: cropped(&self.channels), seen, opaque: None, model, ..*self }
    }

    /// In linear light, as far as the transfer is known, with the noise taken for white.
    pub fn linear(mut self) -> (Photo, Linear) {
        let transfer = self.transfer.unwrap_or(Transfer::Linear);
        if transfer != Transfer::Linear {
            self.channels.iter_mut().for_each(|plane| *plane = plane.map(|value| transfer.decode(value)));
        }
        let clip = if self.saturation { transfer.decode(CLIPPED) } else { f32::INFINITY };
        let mut photo = Photo::new(self.channels, &self.seen, clip);
        let (term, noise): (Arc<dyn DataTerm>, Option<f32>) = match self.model {
            NoiseModel::Gaussian => (Arc::new(Gaussian), self.noise),
            NoiseModel::Poisson(peak, read_noise) => {
                let term = Anscombe::new(peak, read_noise);
                photo.channels.iter_mut().for_each(|channel| *channel = channel.map(|value| value.max(term.darkest())));
                (Arc::new(term), Some((0.5 / peak).sqrt()))
            }
            NoiseModel::Weighted(weights) => {
                photo.weights = Some(weights.into_iter().cycle().take(photo.channels.len()).collect());
                (Arc::new(Gaussian), self.noise)
            }
            NoiseModel::Other(term) => (term, self.noise),
        };
        let noise = noise.unwrap_or_else(|| photo.noise_level());
        let range = photo.contrast().max(4.0 * noise).max(LEAST_RANGE);
        (photo, Linear { term, noise, range })
    }
}

/// A photo as the trained parts see it.
pub struct Coded {
    pub observation: Observation,
    /// Whether its values lie as those of a picture do. If not, they were stretched, and serve only for estimating.
    pub familiar: bool,
    /// The factor from a small change of the linear values to that of the codes.
    pub slope: f32,
}

impl Coded {
    /// And the photo as it was, if that is needed besides. A copy of a large one costs much. `noise` is the user's.
    /// `parts` are those of the whole photo, in codes, if this one holds only its samples.
    pub fn new(
        mut photo: Photo,
        (transfer, clips): (Option<Transfer>, bool),
        noise: Option<f32>,
        is_needed: bool,
        parts: Option<Parts>,
    ) -> (Self, Option<Photo>) {
        let curve = transfer.map(|transfer| if transfer.is_linear() { Curve::Linear } else { Curve::Gamma });
        let (mut slope, mut linear) = (1.0, (is_needed || curve == Some(Curve::Gamma)).then(|| photo.clone()));
        if curve == Some(Curve::Gamma) {
            photo.channels.iter_mut().for_each(|plane| *plane = plane.map(|light| Transfer::Srgb.encode(light)));
            let middle = quantile_of(&grey(&photo.channels), 0.5).clamp(0.1, 1.0);
            slope = 0.02 / (Transfer::Srgb.decode(middle + 0.01) - Transfer::Srgb.decode(middle - 0.01));
        }
        let extreme = |share: f32, pick: fn(f32, f32) -> f32| {
            photo.channels.iter().map(|plane| quantile_of(plane, share)).reduce(pick).unwrap_or(0.0)
        };
        let (low, high) = (extreme(0.002, f32::min), extreme(0.998, f32::max));
        let in_range = |plane: &Plane| plane.min() >= FAMILIAR.0 && plane.max() <= FAMILIAR.1;
        let familiar = high <= NEARLY_WHITE && high - low >= LEAST_CONTRAST && photo.channels.iter().all(in_range);
        if !familiar {
            linear.get_or_insert_with(|| photo.clone());
            let gain = 0.9 / (high - low).max(LEAST_RANGE);
            photo
                .channels
                .iter_mut()
                .for_each(|plane| *plane = plane.map(|value| (gain * (value - low)).clamp(0.0, 1.0)));
            slope *= gain;
        }
        let measured = parts.map_or_else(|| Noise::measure(&photo), |parts| Noise::of_samples(&photo, parts));
        let told = |level: f32| Noise { level, white: level, decay: 1.0, ..measured };
        let noise = noise.map_or(measured, |given| told(slope * given));
        let observation = Observation { photo, curve, clips, noise };
        (Self { observation, familiar, slope }, linear.filter(|_| is_needed || !familiar))
    }

    /// The noise in the user's terms, and whether the values are encoded, by the curve that was chosen or the likeliest.
    pub fn noise_and_curve(&self, chosen: Option<Curve>) -> (f32, bool) {
        (self.observation.noise.level / self.slope, chosen.unwrap_or(self.observation.likely_curve()) == Curve::Gamma)
    }
}
