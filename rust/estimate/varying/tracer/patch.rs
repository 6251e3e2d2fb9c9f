//! One part of the photo, small enough to have one kernel, and what it says about that kernel.

use super::path::{Path, Place, Pose, place_of, window_for};
use crate::blur::kernel::centroid;
use crate::data::Photo;
use crate::estimate::race::Prediction;
use crate::image::{Interpolation, Plane, Rect, Shape};
use crate::runtime::{Progress, Result};
use crate::search::canvas::{Canvas, Equations};
use crate::search::pyramid::Pyramid;
use crate::spectral::Periodogram;

/// What is seen around a patch: by its prediction, as a share of the window, and by its spectrum, as one of its side.
const PREDICTED_AROUND: f32 = 0.4;
const SPECTRUM_AROUND: f32 = 0.3;
/// The variance by which the path's kernel is widened. That steepens the predicted edges.
const WIDENING: f32 = 0.17;

pub struct Patch {
    /// Its own pixels, within those that it predicts, and their middle in the whole photo.
    own: Rect,
    middle: (f32, f32),
    whole: Shape,
    /// The path's, as of the last prediction.
    kernel: Plane,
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
        let (kernel, canvas) = (Plane::new(window), Canvas::new(&photo, 0, window));
        Self { own: cell.within(part), middle, whole, kernel, photo, canvas, spectrum }
    }

    /// The equations of its predicted edges, and where those lie. `ridge` is relative to the edges' power.
    pub fn edges(
        &mut self,
        path: &Path,
        prediction: Prediction,
        ridge: f32,
        progress: Progress,
    ) -> Result<(Place, Equations)> {
        let Self { own, middle, whole, ref mut kernel, ref photo, ref mut canvas, .. } = *self;
        *kernel = path.widened_at(place_of(middle, whole), kernel.shape(), WIDENING);
        let (_, edges) = prediction.run(canvas, &photo.channels[0], kernel, progress)?;
        let mut equations = canvas.equations(&edges, kernel.shape());
        equations.add_ridge(ridge * equations.power());
        let power = edges[0].crop(own).zip(&edges[1].crop(own), |down, across| down * down + across * across + 1e-9);
        let (down, across) = centroid(&power);
        Ok((place_of((middle.0 + down, middle.1 + across), whole), equations))
    }

    pub fn add_fringes(&self, weight: f32, equations: &mut Equations) {
        equations.add_fringes(&self.spectrum, &self.kernel, weight);
    }
}
