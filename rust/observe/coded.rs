//! A photo as the networks see it: in codes, which are gamma-encoded if the photo's values are.

use super::exposure::LEAST_RANGE;
use super::noise::Noise;
use super::stored::View;
use super::{Curve, Exposure};
use crate::data::Photo;
use crate::image::{Plane, Shape, Transfer, Turn, grey, quantile_of, scaled};

/// The networks have seen values in about this range, nearly all of them below the next, with this much contrast.
pub const TRAINED_RANGE: (f32, f32) = (-0.3, 1.5);
const NEARLY_WHITE: f32 = 1.08;
const LEAST_CONTRAST: f32 = 0.08;

/// What is known of the camera.
#[derive(Clone, Copy)]
pub struct Camera {
    /// None if it is to be decided from the pixels.
    pub curve: Option<Curve>,
    /// Whether white is as much as the photo could store.
    pub clips: bool,
    /// In codes.
    pub noise: Noise,
}

impl Camera {
    /// As far as can be told without the blur.
    pub fn likely_curve(self) -> Curve {
        self.curve.unwrap_or(if self.noise.gamma_odds > 0.0 { Curve::Gamma } else { Curve::Linear })
    }

    /// Of a copy at a zoom.
    pub fn at(self, zoom: f32, copy: &Photo) -> Self {
        Self { noise: Noise { level: self.noise.at(zoom), white: copy.noise_level(), ..self.noise }, ..self }
    }
}

#[derive(Clone, Copy)]
pub struct Coded<'a> {
    /// All of it; or, if there is a view, the samples from which its statistics are taken.
    pub photo: &'a Photo,
    /// Of a large photo that is read where its owner stores it.
    pub view: Option<View<'a>>,
    pub camera: Camera,
    /// What brings it upright.
    pub turn: Turn,
}

impl<'a> Coded<'a> {
    pub fn new(photo: &'a Photo, camera: Camera) -> Self {
        Self { photo, view: None, camera, turn: Turn::default() }
    }

    /// Of which nothing is known but that it clips.
    pub fn measure(photo: &'a Photo) -> Self {
        let noise = Noise::measure(photo, (photo.shape(), &|patch| photo.crop(patch)));
        Self::new(photo, Camera { curve: None, clips: true, noise })
    }

    pub fn shape(self) -> Shape {
        self.view.map_or(self.photo.shape(), |view| view.picture.shape())
    }

    /// A copy at a zoom below one. None at full size.
    pub fn reduced(self, zoom: f32) -> Option<(Photo, Camera)> {
        let (shape, clips) = ((zoom < 1.0).then(|| scaled(self.shape(), zoom))?, self.camera.clips);
        let photo = self.view.map_or_else(|| self.photo.reduced(shape), |view| view.reduced(shape, clips));
        let camera = self.camera.at(zoom, &photo);
        Some((photo, camera))
    }
}

/// Stored values, turned into codes.
pub(super) struct Codes {
    pub photo: Photo,
    pub curve: Option<Curve>,
    /// Whether the values lie as a picture's do. If not, they were stretched, and serve only for estimating.
    pub in_distribution: bool,
    /// The factor from a small change of the linear values to that of the codes.
    pub slope: f32,
}

impl Codes {
    pub fn new(exposure: &Exposure, channels: Vec<Plane>) -> Self {
        let curve = exposure.transfer.map(|transfer| if transfer.is_linear() { Curve::Linear } else { Curve::Gamma });
        let (mut photo, mut slope) = (exposure.photo(channels), 1.0);
        let channels = &mut photo.channels;
        if curve == Some(Curve::Gamma) {
            channels.iter_mut().for_each(|plane| *plane = plane.map(|light| Transfer::Srgb.encode(light)));
            let middle = quantile_of(&grey(channels), 0.5).clamp(0.1, 1.0);
            slope = 0.02 / (Transfer::Srgb.decode(middle + 0.01) - Transfer::Srgb.decode(middle - 0.01));
        }
        let low = channels.iter().map(|plane| quantile_of(plane, 0.002)).fold(f32::MAX, f32::min);
        let high = channels.iter().map(|plane| quantile_of(plane, 0.998)).fold(f32::MIN, f32::max);
        let in_range = |plane: &Plane| plane.min() >= TRAINED_RANGE.0 && plane.max() <= TRAINED_RANGE.1;
        let in_distribution = high <= NEARLY_WHITE && high - low >= LEAST_CONTRAST && channels.iter().all(in_range);
        if !in_distribution {
            let gain = 0.9 / (high - low).max(LEAST_RANGE);
            channels.iter_mut().for_each(|plane| *plane = plane.map(|value| (gain * (value - low)).clamp(0.0, 1.0)));
            slope *= gain;
        }
        Self { photo, curve, in_distribution, slope }
    }
}
