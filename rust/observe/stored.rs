//! Reading a photo where its owner stores it.

use super::CLIPPED;
use crate::data::{Photo, Reading};
use crate::image::{Grid, Interpolation, Mask, Plane, Raster, Rect, Shape, nearest, resize, samples};

/// What can be read of a pixel.
#[derive(Clone, Copy)]
pub enum Band {
    Channel(usize),
    /// The mean of the channels.
    Grey,
    /// One if any channel is `CLIPPED`, and else zero.
    Clipped,
}

/// All values have white at 1, and alpha is not among the channels.
pub trait StoredPhoto: Sync {
    fn shape(&self) -> Shape;

    fn channels(&self) -> usize;

    fn value(&self, channel: usize, place: Shape) -> f32;

    fn decode(&self, rect: Rect) -> Vec<Plane>;

    /// The pixels that are not fully transparent, if some are and some are not.
    fn opaque(&self) -> Option<Mask>;

    /// As a raster's, with each channel held within the `TRAINED_RANGE`.
    fn add_row(&self, band: Band, start: Shape, weight: f32, sums: &mut [f32]);
}

/// The picture inside a photo's borders.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub stored: &'a dyn StoredPhoto,
    pub picture: Rect,
}

impl Raster for (View<'_>, Band) {
    fn shape(&self) -> Shape {
        self.0.picture.shape()
    }

    fn add_row(&self, (y, x): Shape, weight: f32, sums: &mut [f32]) {
        let (View { stored, picture }, band) = *self;
        stored.add_row(band, (picture.top + y, picture.left + x), weight, sums);
    }
}

impl View<'_> {
    fn value(self, channel: usize, (y, x): Shape) -> f32 {
        self.stored.value(channel, (self.picture.top + y, self.picture.left + x))
    }

    fn each_channel<T>(self, read: impl Fn(usize) -> T) -> Vec<T> {
        (0..self.stored.channels()).map(read).collect()
    }

    pub(super) fn samples(self) -> Vec<Plane> {
        self.each_channel(|channel| samples(|place| self.value(channel, place), self.picture.shape()))
    }

    pub(super) fn crop(self, patch: Rect, clips: bool) -> Photo {
        let channels = self.each_channel(|channel| (self, Band::Channel(channel)).part(patch));
        Photo::new(channels, &[], if clips { CLIPPED } else { f32::INFINITY })
    }

    pub(super) fn reduced(self, shape: Shape, clips: bool) -> Photo {
        let readings = |channel: usize| -> Grid<Reading> {
            let reading =
                |place| if self.value(channel, place) >= CLIPPED { Reading::Clipped } else { Reading::Measured };
            nearest(reading, self.picture.shape(), shape)
        };
        let readings = clips.then(|| self.each_channel(readings));
        let readings = readings.filter(|all| all.iter().any(|own| own.data.contains(&Reading::Clipped)));
        let values = |channel: usize| resize(&(self, Band::Channel(channel)), shape, Interpolation::Cubic);
        Photo { readings, ..Photo::plain(self.each_channel(values)) }
    }
}
