//! How well a blur explains parts all over the photo.

use rayon::prelude::*;

use super::path::{Place, place_of};
use crate::blur::Blur;
use crate::data::Photo;
use super::support::{is_borne_out, is_contradicted};
use crate::estimate::race::sparsity;
use crate::search::pyramid::Pyramid;
use crate::image::{Interpolation, Plane, Rect};
use crate::runtime::{Progress, Result};
use crate::spectral::Periodogram;

/// Parts along each side of the photo, and their sides in pixels, unless the kernel needs more.
const PARTS: (usize, usize) = (2, 4);
const SIDES: (usize, usize) = (110, 224);
/// The weight of sparsity beside the spectrum. It tells a path from its mirror image, but is erratic in flat parts.
const SPARSITY: f32 = 0.3;

struct Part {
    place: Place,
    photo: Photo,
    spectrum: Periodogram,
}

pub struct Trial {
    parts: Vec<Part>,
    noise: f32,
    margin: usize,
}

pub struct Score {
    /// Lower is better.
    pub cost: f32,
    /// The share of the parts whose spectra bear the blur out.
    pub support: f32,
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
            Part { place: place_of(cell.centre(), shape), spectrum: Periodogram::new(&photo.channels[0], noise), photo }
        };
        Self { parts: cells.par_iter().map(part).collect(), noise, margin: side / 2 }
    }

    pub fn has_sharp_part(&self, kernel_at: impl Fn(Place) -> Plane + Sync) -> bool {
        self.parts.par_iter().any(|part| is_contradicted(&part.spectrum, &kernel_at(part.place)))
    }

    pub fn score(&self, kernel_at: impl Fn(Place) -> Plane + Sync, progress: Progress) -> Result<Score> {
        let score = |Part { place, photo, spectrum }: &Part| {
            let kernel = kernel_at(*place);
            let evidence = spectrum.evidence(&kernel);
            let sparsity = sparsity(photo, &Blur::single(kernel), self.noise, (self.margin, self.margin), progress)?;
            let cost = SPARSITY * sparsity.ln() - evidence.gain;
            Ok((cost, is_borne_out(evidence, spectrum.sharpness())))
        };
        let scores: Vec<(f32, bool)> = self.parts.par_iter().map(score).collect::<Result<_>>()?;
        let count = scores.len() as f32;
        Ok(Score {
            cost: scores.iter().map(|score| score.0).sum::<f32>() / count,
            support: scores.iter().filter(|score| score.1).count() as f32 / count,
        })
    }
}
