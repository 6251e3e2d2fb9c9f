//! The refiner's opinions of a blur, part by part.

use rayon::prelude::*;

use crate::blur::kernel::{extent, likeness, rescaled};
use crate::estimate::propose::Candidate;
use crate::estimate::refine::{Guess, Opinion, framed, step};
use crate::image::Rect;
use crate::runtime::{Progress, Result};
use crate::search::pyramid::{Pyramid, zoom};

/// A kernel is heard at the level where it is no longer than this, on parts of at least this side.
const LONGEST: f32 = 44.0;
pub const PART: usize = 128;

/// A part's opinion of a kernel, and how like it the kernel is that the part would rather have.
pub type Witness = (Opinion, f32);

/// A candidate, at the level at which it is heard.
pub struct Heard<'a> {
    pyramid: &'a Pyramid,
    candidate: &'a Candidate,
    pub level: usize,
    /// Of the parts.
    pub side: usize,
}

impl<'a> Heard<'a> {
    pub fn new(pyramid: &'a Pyramid, candidate: &'a Candidate) -> Self {
        let Guess { kernel, level } = Guess { kernel: candidate.kernel.clone(), level: 0 }.within(LONGEST);
        let (rows, cols) = extent(&kernel);
        Self { pyramid, candidate, level, side: PART.max(4 * rows.max(cols)) }
    }

    pub fn guess_at(&self, part: Rect) -> Guess {
        let (zoom, (y, x)) = (zoom(self.level), part.centre());
        let kernel = self.candidate.kernel_at((y / zoom, x / zoom));
        Guess { kernel: rescaled(&kernel, zoom, kernel.shape()), level: self.level }
    }

    pub fn witness(&self, part: Rect, progress: Progress) -> Result<Witness> {
        witness(self.pyramid, &self.guess_at(part), part, progress)
    }

    /// One for each quarter of the photo.
    pub fn quarters(&self, progress: Progress) -> Result<Vec<Witness>> {
        let parts = self.pyramid.spread_windows(zoom(self.level), self.side, 2);
        parts.par_iter().map(|&part| self.witness(part, progress)).collect()
    }
}

pub fn witness(pyramid: &Pyramid, guess: &Guess, part: Rect, progress: Progress) -> Result<Witness> {
    let given = framed(&guess.kernel, 1.0, part.shape());
    let step = step(&pyramid.plain(zoom(guess.level), part), &given, progress)?;
    Ok((step.opinion, likeness(&given, &step.kernel)))
}
