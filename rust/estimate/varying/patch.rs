//! One part of the photo, small enough to have one kernel, and what it says about that kernel.

use super::path::{Path, Place, Pose, place_of, window_for};
use crate::blur::kernel::{centroid, normalise};
use crate::data::Photo;
use crate::estimate::auto::{predict, sharpened};
use crate::estimate::canvas::{Canvas, Equations};
use crate::estimate::edges::keep_strong;
use crate::estimate::pyramid::Pyramid;
use crate::image::filter::widen;
use crate::image::{Interpolation, Plane, Rect, Shape};
use crate::runtime::{Progress, Quality, Result};
use crate::spectral::Periodogram;

/// What is seen around a patch: by its prediction, as a share of the window, and by its spectrum, as one of its side.
const PREDICTED_AROUND: f32 = 0.4;
const SPECTRUM_AROUND: f32 = 0.3;
/// The variance by which the path's kernel is widened. That steepens the predicted edges.
const WIDENING: f32 = 0.17;
/// Shorter gradients are not fitted to.
const SHORTEST: f32 = 0.04;

/// How the edges are predicted and fitted to in one iteration.
#[derive(Clone, Copy)]
pub struct Step {
    /// Of the l0 prior.
    pub weight: f32,
    pub shock: bool,
    /// The cost of the kernel's squared taps, relative to the edges' power.
    pub ridge: f32,
    pub quality: Quality,
}

pub struct Patch {
    /// Its own pixels, within those that it predicts, and their middle in the whole photo.
    own: Rect,
    middle: (f32, f32),
    whole: Shape,
    window: Shape,
    photo: Photo,
    canvas: Canvas,
    spectrum: Periodogram,
}

impl Patch {
    /// For paths within `reach`.
    pub fn new(pyramid: &Pyramid, zoom: f32, cell: Rect, reach: Pose) -> Self {
        let (whole, middle) = (pyramid.shape_at(zoom), cell.centre());
        let window = window_for(reach, place_of(middle, whole));
        let grown = |(rows, cols): Shape, share: f32| {
            cell.grown(((share * rows as f32) as usize + 2, (share * cols as f32) as usize + 2), whole)
        };
        let part = grown(window, PREDICTED_AROUND);
        let [photo, wider] =
            [part, grown(cell.shape(), SPECTRUM_AROUND)].map(|part| pyramid.part(zoom, part, Interpolation::Area));
        let spectrum = Periodogram::new(&wider.channels[0], pyramid.noise * zoom);
        Self { own: cell.within(part), middle, whole, window, canvas: Canvas::new(&photo, 0, window), photo, spectrum }
    }

    /// The equations of its predicted edges, and where those lie.
    pub fn edges(&mut self, path: &Path, step: Step, progress: Progress) -> Result<(Place, Equations)> {
        let kernel = self.kernel(path);
        let Self { own, middle, whole, window, ref photo, ref mut canvas, .. } = *self;
        let mut sharp = predict(canvas, &photo.channels[0], &kernel, step.weight, step.quality, progress)?;
        if step.shock {
            sharp = sharpened(sharp, step.weight);
        }
        let mut edges = canvas.inner_edges(&sharp, window);
        keep_strong(&mut edges, SHORTEST);
        let mut equations = canvas.equations(&edges, window);
        equations.add_ridge(step.ridge * equations.power());
        let power = edges[0].crop(own).zip(&edges[1].crop(own), |down, across| down * down + across * across + 1e-9);
        let (down, across) = centroid(&power);
        Ok((place_of((middle.0 + down, middle.1 + across), whole), equations))
    }

    pub fn add_fringes(&self, path: &Path, weight: f32, equations: &mut Equations) {
        equations.add_fringes(&self.spectrum, &self.kernel(path), weight);
    }

    fn kernel(&self, path: &Path) -> Plane {
        let mut kernel = widen(&path.kernel_at(place_of(self.middle, self.whole), self.window), WIDENING);
        normalise(&mut kernel);
        kernel
    }
}
