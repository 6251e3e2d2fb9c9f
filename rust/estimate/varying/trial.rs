//! How well a blur explains parts all over the photo.

use rayon::prelude::*;

use crate::blur::Blur;
use crate::data::Photo;
use crate::estimate::race::sparsity;
use crate::image::{Interpolation, Plane, Rect};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::spectral::Periodogram;

/// Parts along each side of the photo, and their sides in pixels, unless the kernel needs more.
const PARTS: (usize, usize) = (2, 4);
const SIDES: (usize, usize) = (110, 224);
/// The weight of sparsity beside the spectrum. It tells a path from its mirror image, but is erratic in flat parts.
const SPARSITY: f32 = 0.3;

struct Part {
    middle: (f32, f32),
    photo: Photo,
    spectrum: Periodogram,
}

pub struct Trial {
    parts: Vec<Part>,
    noise: f32,
    margin: usize,
}

impl Trial {
    /// For kernels about `side` pixels wide.
    pub fn new(pyramid: &Pyramid, zoom: f32, side: usize) -> Self {
        let (shape, noise) = (pyramid.shape_at(zoom), pyramid.noise * zoom);
        let (least, most) = (SIDES.0.max(3 * side), SIDES.1.max(4 * side));
        let count = |length: usize| (length / least).clamp(PARTS.0, PARTS.1);
        let cells: Vec<Rect> = Rect::of(shape).cells((count(shape.0), count(shape.1))).collect();
        let part = |cell: &Rect| {
            let photo = pyramid.part(zoom, cell.middle((most, most)), Interpolation::Area);
            Part { middle: cell.centre(), spectrum: Periodogram::new(&photo.channels[0], noise), photo }
        };
        Self { parts: cells.par_iter().map(part).collect(), noise, margin: side / 2 }
    }

    /// Lower is better. `kernel_at` takes a pixel at the trial's zoom.
    pub fn cost(&self, kernel_at: impl Fn((f32, f32)) -> Plane + Sync, progress: Progress) -> Result<f32> {
        let cost = |Part { middle, photo, spectrum }: &Part| {
            let kernel = kernel_at(*middle);
            let gain = spectrum.evidence(&kernel).gain;
            let sparsity = sparsity(photo, &Blur::single(kernel), self.noise, (self.margin, self.margin), progress)?;
            Ok(SPARSITY * sparsity.ln() - gain)
        };
        let costs: Vec<f32> = self.parts.par_iter().map(cost).collect::<Result<_>>()?;
        Ok(costs.iter().sum::<f32>() / costs.len() as f32)
    }
}
