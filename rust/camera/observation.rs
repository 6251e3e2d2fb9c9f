//! A photo as the trained parts see it, with what is known of its camera.

use super::Curve;
use super::noise::Noise;
use crate::data::{Photo, Reading};
use crate::image::{Grid, Interpolation, Shape, resize};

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

    pub fn reduced(&self, shape: Shape) -> Self {
        let (rows, cols) = self.photo.shape();
        let nearest = |readings: &Grid<Reading>| {
            Grid::from_fn(shape, |y, x| {
                readings[((2 * y + 1) * rows / (2 * shape.0), (2 * x + 1) * cols / (2 * shape.1))]
            })
        };
        let photo = Photo {
            channels: self.photo.channels.iter().map(|plane| resize(plane, shape, Interpolation::Cubic)).collect(),
            readings: self.photo.readings.as_ref().map(|all| all.iter().map(nearest).collect()),
            weights: None,
        };
        let level = self.noise.at(shape.0 as f32 / rows as f32);
        Self { noise: Noise { level, white: photo.noise_level(), ..self.noise }, photo, ..*self }
    }
}
