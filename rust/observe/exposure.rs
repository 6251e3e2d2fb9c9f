//! What a photo's values mean, and the photo in linear light.

use std::sync::Arc;

use super::Frame;
use crate::data::{Anscombe, DataTerm, Gaussian, Photo};
use crate::image::{Mask, Plane, Transfer};

/// Values from this share of white up count as clipped: 255 in eight bits, but not 254.
pub const CLIPPED: f32 = 0.998;
/// Less contrast than this, or than a few times the noise, is not stretched any further.
pub const LEAST_RANGE: f32 = 1e-6;

#[derive(Default)]
pub struct Exposure {
    /// One mask for all channels, one for each, or none.
    pub seen: Vec<Mask>,
    /// Whether white is as much as the photo could store.
    pub clips: bool,
    /// None if it is to be decided from the pixels.
    pub transfer: Option<Transfer>,
    /// After the transfer, if there is one.
    pub noise: Option<f32>,
    pub model: NoiseModel,
}

#[derive(Default)]
pub enum NoiseModel {
    #[default]
    Gaussian,
    /// The photon count at white, and the read noise.
    Poisson(f32, f32),
    /// The factor on each pixel's squared residual: one plane for all channels, or one for each.
    Weighted(Vec<Plane>),
    Other(Arc<dyn DataTerm>),
}

/// A photo as the solvers of energies see it.
pub struct Light {
    pub photo: Photo,
    pub term: Arc<dyn DataTerm>,
    /// The standard deviation of the noise, taken for white, after the data term's curve.
    pub noise: f32,
    /// Of the photo's values.
    pub range: f32,
}

impl Exposure {
    /// The transfer to linear light, as far as it is known.
    pub fn known_transfer(&self) -> Transfer {
        self.transfer.unwrap_or(Transfer::Linear)
    }

    /// Counts all other pixels as missing.
    pub fn confine(&mut self, to: &Mask) {
        self.seen.iter_mut().for_each(|mask| mask.update(to, |seen, inside| seen && inside));
        self.seen.resize_with(self.seen.len().max(1), || to.clone());
    }

    /// Of the picture inside a frame, in which what is transparent counts as missing.
    pub(super) fn inside(mut self, Frame { picture, opaque, .. }: &Frame) -> Self {
        self.seen.iter_mut().for_each(|mask| *mask = mask.crop(*picture));
        opaque
            .iter()
            .map(|own| own.crop(*picture))
            .filter(|own| own.data.contains(&false))
            .for_each(|own| self.confine(&own));
        if let NoiseModel::Weighted(weights) = &mut self.model {
            weights.iter_mut().for_each(|plane| *plane = plane.crop(*picture));
        }
        self
    }

    /// From stored values, with white at 1, to linear light.
    pub(super) fn photo(&self, mut channels: Vec<Plane>) -> Photo {
        let transfer = self.known_transfer();
        if transfer != Transfer::Linear {
            channels.iter_mut().for_each(|plane| *plane = plane.map(|value| transfer.decode(value)));
        }
        let clip = if self.clips { transfer.decode(CLIPPED) } else { f32::INFINITY };
        let mut photo = Photo::new(channels, &self.seen, clip);
        match &self.model {
            &NoiseModel::Poisson(peak, read_noise) => {
                let darkest = Anscombe::new(peak, read_noise).darkest();
                photo.channels.iter_mut().for_each(|channel| *channel = channel.map(|value| value.max(darkest)));
            }
            NoiseModel::Weighted(weights) => {
                photo.weights = Some(weights.iter().cycle().take(photo.channels.len()).cloned().collect());
            }
            _ => {}
        }
        photo
    }

    /// The same, with its noise.
    pub fn light(&self, channels: Vec<Plane>) -> Light {
        let photo = self.photo(channels);
        let (term, noise): (Arc<dyn DataTerm>, _) = match &self.model {
            &NoiseModel::Poisson(peak, read) => (Arc::new(Anscombe::new(peak, read)), Some((0.5 / peak).sqrt())),
            NoiseModel::Other(term) => (term.clone(), self.noise),
            _ => (Arc::new(Gaussian), self.noise),
        };
        let noise = noise.unwrap_or_else(|| photo.noise_level());
        Light { range: photo.contrast().max(4.0 * noise).max(LEAST_RANGE), photo, term, noise }
    }
}
