//! The size at which a blur is measured and removed. A large photo seldom has anything but noise at its finest scales,
//! and a long blur costs much there.

use rayon::prelude::*;

use crate::blur::Blur;
use crate::blur::kernel::{normalise, rescaled, shrunk};
use crate::image::filter::widen;
use crate::image::{Plane, Rect, Shape, quantile, scaled};
use crate::observe::Camera;
use crate::observe::pyramid::{Pyramid, window_at};
use crate::search::Request;
use crate::spectral::Periodogram;

/// No photo is reduced to fewer pixels than this, nor by less than the second.
const LEAST_PIXELS: f32 = 1.2e6;
const MOST_ZOOM: f32 = 0.8;
/// A blur should be between these lengths.
const LENGTHS: (f32, f32) = (4.0, 30.0);
/// While it is sought, it should be this long. A shorter one is hard to tell from a soft scene.
const LEAST_SOUGHT: f32 = 8.0;
/// The highest frequency with signal is to lie here, in cycles a pixel.
const BAND: f32 = 0.45;
/// The side of the patches whose spectra are read.
const SIDE: usize = 256;

#[derive(Clone, Copy)]
pub struct WorkingSize {
    pub zoom: f32,
    /// The photo's own shape.
    full: Shape,
}

impl WorkingSize {
    pub fn full(shape: Shape) -> Self {
        Self { zoom: 1.0, full: shape }
    }

    /// For a blur of about this length.
    pub fn choose(pyramid: &Pyramid, camera: Camera, length: f32) -> Self {
        let (full, least) = (pyramid.shape(), (LEAST_PIXELS / Rect::of(pyramid.shape()).area() as f32).sqrt());
        if least.max(LENGTHS.0 / length) > MOST_ZOOM {
            return Self::full(full);
        }
        let bandwidth = |&patch: &Rect| Periodogram::new(&pyramid.plain(1.0, patch), camera.noise.level).bandwidth();
        let mut all: Vec<f32> = pyramid.spread_windows(1.0, SIDE, 3).par_iter().map(bandwidth).collect();
        let zoom = (quantile(&mut all, 0.75) / BAND).clamp(LENGTHS.0 / length, LENGTHS.1 / length).max(least);
        Self { zoom: if zoom > MOST_ZOOM { 1.0 } else { zoom }, full }
    }

    /// The size at which a blur of about this length is sought, if it is to be removed at this one.
    pub fn for_search(self, length: f32) -> Self {
        let zoom = self.zoom.max(LEAST_SOUGHT / length);
        Self { zoom: if zoom > MOST_ZOOM { 1.0 } else { zoom }, ..self }
    }

    pub fn reduce_window(self, window: Shape) -> Shape {
        if self.zoom < 1.0 { window_at(window, self.zoom) } else { window }
    }

    pub fn reduce(self, blur: &Blur) -> Blur {
        let shape = scaled(self.full, self.zoom);
        if self.zoom < 1.0 { blur.resized(shape, |own| thinned(&shrunk(own, self.zoom, shape))) } else { blur.clone() }
    }

    /// Within the request's bound.
    pub fn enlarge(self, blur: &Blur, request: Request) -> Blur {
        if self.zoom == 1.0 {
            return blur.clone();
        }
        let (most, (rows, cols)) = (window_at(request.largest(self.full), 1.0), blur.kernel_shape());
        let side = |length: usize, most: usize| (((length + 1) as f32 / self.zoom) as usize | 1).min(most);
        let window = (side(rows, most.0), side(cols, most.1));
        blur.resized(self.full, |kernel| rescaled(&thinned(kernel), 1.0 / self.zoom, window))
    }
}

/// Less the spread that bilinear resampling adds.
fn thinned(kernel: &Plane) -> Plane {
    let mut kernel = widen(kernel, -1.0 / 6.0).map(|tap| tap.max(0.0));
    normalise(&mut kernel);
    kernel
}
