//! The one way from a run to its photo. Each form of it is made when it is first asked for, and each fact measured once.

use std::cell::OnceCell;

use super::coded::Codes;
use super::noise::Noise;
use super::stored::View;
use super::{Borders, Camera, Coded, Exposure, Frame, Light, StoredPhoto};
use crate::data::Photo;
use crate::image::{Shape, Transfer, Turn};

/// From this many pixels on, a photo is large, unless it is a strip narrower than the second.
pub const LARGE: usize = 2_500_000;
const LEAST_SIDE: usize = 64;

/// All that it tells is of the picture inside the frame.
pub struct Observation<'a> {
    pub frame: Frame,
    pub exposure: Exposure,
    view: View<'a>,
    /// Of a large photo that is read in place.
    samples: Option<Codes>,
    codes: OnceCell<Codes>,
    light: OnceCell<Light>,
    noise: OnceCell<(Noise, Turn)>,
}

impl<'a> Observation<'a> {
    /// Most large photos are left as they are. With `in_place`, one is therefore converted only if it is to be restored:
    /// until then its statistics come from samples, and its patches and small copies from the stored values.
    pub fn new(stored: &'a dyn StoredPhoto, exposure: Exposure, borders: Borders, in_place: bool) -> Self {
        let frame = Frame::find(stored, &exposure.seen, borders);
        let (exposure, picture) = (exposure.inside(&frame), frame.picture);
        let is_large = picture.area() >= LARGE && picture.rows.min(picture.cols) >= LEAST_SIDE;
        let is_complete = exposure.seen.is_empty() && frame.opaque.is_none();
        let stores_codes = exposure.transfer.is_none_or(|own| own.is_linear() || own == Transfer::Srgb);
        let view = View { stored, picture };
        let samples =
            (in_place && is_large && is_complete && stores_codes).then(|| Codes::new(&exposure, view.samples()));
        let (codes, light, noise) = Default::default();
        Self { frame, exposure, view, samples: samples.filter(|own| own.in_distribution), codes, light, noise }
    }

    pub fn shape(&self) -> Shape {
        self.frame.picture.shape()
    }

    pub fn light(&self) -> &Light {
        self.light.get_or_init(|| self.exposure.light(self.view.stored.decode(self.frame.picture)))
    }

    fn decoded(&self) -> Codes {
        Codes::new(&self.exposure, self.view.stored.decode(self.frame.picture))
    }

    fn codes(&self) -> &Codes {
        self.codes.get_or_init(|| self.decoded())
    }

    /// The codes that statistics are taken from.
    fn measured(&self) -> &Codes {
        self.samples.as_ref().unwrap_or_else(|| self.codes())
    }

    pub fn coded(&self) -> Coded<'_> {
        let (&Codes { ref photo, curve, slope, .. }, clips) = (self.measured(), self.exposure.clips);
        let view = self.samples.as_ref().map(|_| self.view);
        let (noise, turn) = *self.noise.get_or_init(|| {
            let turn = Turn::upright(&photo.channels[photo.channels.len() / 2]);
            let shape = turn.shape(self.shape());
            let crop = |patch| view.map_or_else(|| photo.crop(patch), |view| view.crop(patch, clips));
            let measured = Noise::measure(photo, (shape, &|patch| crop(turn.back().rect(patch, shape)).turned(turn)));
            let told = |level: f32| Noise { level, white: level, decay: 1.0, ..measured };
            (self.exposure.noise.map_or(measured, |given| told(slope * given)), turn)
        });
        Coded { photo, view, camera: Camera { curve, clips, noise }, turn }
    }

    /// The noise of the codes, in the terms of the user's `noise`.
    pub fn noise_level(&self) -> f32 {
        self.coded().camera.noise.level / self.measured().slope
    }

    /// Whether the values lie as those that the networks were trained on do, as far as the samples show.
    pub fn seems_in_distribution(&self) -> bool {
        self.measured().in_distribution
    }

    /// The same of every pixel.
    pub fn is_in_distribution(&self) -> bool {
        self.codes().in_distribution
    }

    /// For a restorer, which needs the memory: all the codes, of which no copy is kept, in any form.
    pub fn take_codes(&mut self) -> Photo {
        self.light.take();
        self.codes.take().unwrap_or_else(|| self.decoded()).photo
    }

    /// Frees their memory. They are made again if they are asked for.
    pub fn forget_codes(&mut self) {
        self.codes.take();
    }
}
