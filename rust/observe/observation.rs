//! A photo as the trained parts see it, with what is known of its camera.

use super::Curve;
use super::noise::Noise;
use crate::data::Photo;

pub struct Observation {
    /// In codes.
    pub photo: Photo,
    /// None if it is to be decided from the pixels.
    pub curve: Option<Curve>,
    /// Whether white is as much as the photo could store.
    pub clips: bool,
    pub noise: Noise,
}

impl Observation {
    /// As far as can be told without the blur.
    pub fn likely_curve(&self) -> Curve {
        self.curve.unwrap_or(if self.noise.gamma_odds > 0.0 { Curve::Gamma } else { Curve::Linear })
    }

    /// Of a part or a channel of the same photo.
    pub fn with_photo(&self, photo: Photo) -> Self {
        Self { photo, ..*self }
    }

    /// Of the same photo at a zoom.
    pub fn with_reduced(&self, photo: Photo, zoom: f32) -> Self {
        Self { noise: Noise { level: self.noise.at(zoom), white: photo.noise_level(), ..self.noise }, photo, ..*self }
    }
}
