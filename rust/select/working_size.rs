//! The size at which a blur is measured and removed. A large photo seldom has anything but noise at its finest scales,
//! and a long blur costs much there.

use rayon::prelude::*;

use crate::blur::Blur;
use crate::blur::kernel::{normalise, rescaled, shrunk};
use crate::data::Photo;
use crate::image::filter::{box_sum, widen};
use crate::image::{Interpolation, Plane, Rect, Shape, grey, quantile, quantile_of, resize};
use crate::observe::Observation;
use crate::search::Request;
use crate::search::pyramid::{Pyramid, window_at};
use crate::spectral::Periodogram;

/// No photo is reduced to fewer pixels than this, nor by less than the second.
const LEAST_PIXELS: f32 = 1.2e6;
const MOST_ZOOM: f32 = 0.8;
/// A blur should be between these lengths.
const LENGTHS: (f32, f32) = (4.0, 30.0);
/// The highest frequency with signal is to lie here, in cycles a pixel.
const BAND: f32 = 0.45;
/// The side of the parts whose spectra are read.
const SIDE: usize = 256;
/// Fine detail is measured in cells of this side. It is put back where it has this many times the power that it has in
/// the usual cell, which is noise.
const CELL: usize = 4;
const ABOVE_NOISE: f32 = 4.0;

/// Makes a smaller copy of the photo.
pub type Reduce<'a> = &'a dyn Fn(Shape) -> Photo;

pub struct WorkingSize {
    pub zoom: f32,
    reduced: Option<Observation>,
}

impl WorkingSize {
    pub const FULL: Self = Self { zoom: 1.0, reduced: None };

    /// For a blur of about this length.
    pub fn choose(observation: &Observation, pyramid: &Pyramid, reduce: Reduce, length: f32) -> Self {
        let least = (LEAST_PIXELS / Rect::of(pyramid.shape()).area() as f32).sqrt();
        if least > MOST_ZOOM {
            return Self::FULL;
        }
        let bandwidth = |&part: &Rect| Periodogram::new(&pyramid.plain(1.0, part), observation.noise.level).bandwidth();
        let mut all: Vec<f32> = pyramid.spread_windows(1.0, SIDE, 3).par_iter().map(bandwidth).collect();
        let zoom = (quantile(&mut all, 0.75) / BAND).clamp(LENGTHS.0 / length, LENGTHS.1 / length).max(least);
        if zoom > MOST_ZOOM {
            return Self::FULL;
        }
        Self { zoom, reduced: Some(observation.with_reduced(reduce(pyramid.shape_at(zoom)), zoom)) }
    }

    /// None at full size.
    pub fn reduced(&self) -> Option<&Observation> {
        self.reduced.as_ref()
    }

    pub fn reduce_window(&self, window: Shape) -> Shape {
        self.reduced.as_ref().map_or(window, |_| window_at(window, self.zoom))
    }

    pub fn reduce(&self, blur: &Blur) -> Blur {
        let Some(small) = &self.reduced else { return blur.clone() };
        blur.resized(small.photo.shape(), |kernel| thinned(&shrunk(kernel, self.zoom, small.photo.shape())))
    }

    /// Within the request's bound.
    pub fn enlarge(&self, blur: &Blur, full: Shape, request: Request) -> Blur {
        if self.reduced.is_none() {
            return blur.clone();
        }
        let (most, (rows, cols)) = (window_at(request.largest(full), 1.0), blur.kernel_shape());
        let side = |length: usize, most: usize| (((length + 1) as f32 / self.zoom) as usize | 1).min(most);
        let window = (side(rows, most.0), side(cols, most.1));
        blur.resized(full, |kernel| rescaled(&thinned(kernel), 1.0 / self.zoom, window))
    }

    /// The photo to restore. If it is a smaller one, all that is kept of the full one is its fine detail.
    pub fn split(self, full: Observation) -> (Observation, Option<Detail>) {
        let Some(small) = self.reduced else { return (full, None) };
        let (shape, mut detail) = (full.photo.shape(), grey(&full.photo.channels));
        drop(full);
        detail.update(&resize(&grey(&small.photo.channels), shape, Interpolation::Cubic), |own, coarse| own - coarse);
        let cells = (shape.0.div_ceil(CELL), shape.1.div_ceil(CELL));
        let power = box_sum(&resize(&detail.map(|value| value * value), cells, Interpolation::Area), (1, 1));
        let noise = ABOVE_NOISE * quantile_of(&power, 0.5);
        let shares = power.map(|power| (1.0 - noise / (power + 1e-12)).max(0.0));
        detail.update(&resize(&shares, shape, Interpolation::Linear), |detail, share| detail * share);
        (small, Some(Detail(detail)))
    }
}

/// What a photo has beyond the working size, as on a stamp or a sharp subject.
pub struct Detail(Plane);

impl Detail {
    /// Brings a restored channel to the photo's size.
    pub fn enlarge(&self, plane: &mut Plane) {
        *plane = resize(plane, self.0.shape(), Interpolation::Cubic);
        plane.update(&self.0, |value, detail| value + detail);
    }
}

/// Less the spread that bilinear resampling adds.
fn thinned(kernel: &Plane) -> Plane {
    let mut kernel = widen(kernel, -1.0 / 6.0).map(|tap| tap.max(0.0));
    normalise(&mut kernel);
    kernel
}
