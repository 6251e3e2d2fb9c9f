//! A photo as the package describes it, loaded and measured.

use numpy::PyReadonlyArray3;
use numpy::ndarray::ArrayView3;
use pyo3::prelude::*;

use super::arrays::channels;
use super::pixels::{Encoding, Pixels, Stored};
use crate::data::{Anscombe, DataTerm, Gaussian, Photo};
use crate::image::Transfer;

/// Values from this share of white up count as clipped: 255 in eight bits, but not 254.
const CLIPPED: f32 = 0.998;
/// Less contrast than this, or than a few times the noise, is not stretched any further.
const LEAST_RANGE: f32 = 1e-6;

#[derive(FromPyObject)]
pub struct Input<'py> {
    /// `(rows, columns, channels)`, as the mask is, which may also have one channel for all.
    pixels: Pixels<'py>,
    mask: Option<PyReadonlyArray3<'py, bool>>,
    white_level: f64,
    saturation: bool,
    srgb: bool,
    gamma: Option<f32>,
    noise: Option<f32>,
    /// The photon count at white, and the read noise.
    poisson: Option<(f32, f32)>,
}

/// The same, for threads that do not hold the interpreter lock.
pub struct Source<'a> {
    pub stored: Stored<'a>,
    pub encoding: Encoding,
    mask: Option<ArrayView3<'a, bool>>,
    saturation: bool,
    noise: Option<f32>,
    poisson: Option<(f32, f32)>,
}

pub struct Loaded {
    pub photo: Photo,
    pub term: Box<dyn DataTerm + Send>,
    pub noise: f32,
    pub range: f32,
}

impl Input<'_> {
    pub fn source(&self) -> Source<'_> {
        let transfer = if self.srgb { Transfer::Srgb } else { self.gamma.map_or(Transfer::Linear, Transfer::Power) };
        Source {
            stored: self.pixels.stored(),
            encoding: Encoding { white: self.white_level, transfer },
            mask: self.mask.as_ref().map(|mask| mask.as_array()),
            saturation: self.saturation,
            noise: self.noise,
            poisson: self.poisson,
        }
    }
}

impl Source<'_> {
    pub fn load(&self) -> Loaded {
        let clip = if self.saturation { self.encoding.transfer.decode(CLIPPED) } else { f32::INFINITY };
        let mut photo =
            Photo::new(self.stored.decode(self.encoding), &self.mask.map(channels).unwrap_or_default(), clip);
        let (term, noise): (Box<dyn DataTerm + Send>, f32) = match self.poisson {
            Some((peak, read_noise)) => {
                let term = Anscombe::new(peak, read_noise);
                photo.channels.iter_mut().for_each(|channel| *channel = channel.map(|value| value.max(term.darkest())));
                (Box::new(term), (0.5 / peak).sqrt())
            }
            None => (Box::new(Gaussian), self.noise.unwrap_or_else(|| photo.noise_level())),
        };
        let range = photo.contrast().max(4.0 * noise).max(LEAST_RANGE);
        Loaded { photo, term, noise, range }
    }
}
