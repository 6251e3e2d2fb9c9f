//! Tests with no trained part, which all candidates take on the same part of the photo, so that they can be compared.

use std::f32::consts::SQRT_2;

use rayon::prelude::*;

use super::hearing::log;
use crate::blur::Blur;
use crate::blur::kernel::{extent, identity, shrunk};
use crate::data::Photo;
use crate::estimate::propose::Candidate;
use crate::estimate::race::sparsity;
use crate::image::{Interpolation, Rect, Shape, quantile};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::{Pyramid, steps_down, zoom};
use crate::spectral::{Evidence, Periodogram};

/// The part has this side, at the level where the middling candidate is no longer than this.
const SIDE: usize = 320;
const MARGIN: Shape = (SIDE / 16, SIDE / 16);
const LONGEST: f32 = 44.0;
/// The first few numbers are also given relative to the best candidate's.
const COMPARED: usize = 3;

/// The part that the candidates are tried on, and the numbers of those that have been.
pub struct Trials {
    level: usize,
    window: Rect,
    part: Photo,
    noise: f32,
    spectrum: Periodogram,
    /// The sparsity with no blur.
    plain: f32,
    numbers: Vec<Vec<f32>>,
}

/// What the trials say of one candidate.
pub struct Showing {
    pub numbers: Vec<f32>,
    /// How much sparser than the best rival it makes the photo; never above zero.
    pub sparser: f32,
    pub leak: f32,
}

impl Trials {
    /// Of all candidates. Those that the `earlier` trials have seen come first, and are tried again only if the
    /// newcomers change the level.
    pub fn of(earlier: Option<Self>, pyramid: &Pyramid, candidates: &[Candidate], progress: Progress) -> Result<Self> {
        let level = |candidate: &Candidate| steps_down(extent(&candidate.kernel), SQRT_2, LONGEST) as f32;
        let level = quantile(&mut candidates.iter().map(level).collect::<Vec<_>>(), 0.5) as usize;
        let earlier = earlier.filter(|earlier| earlier.level == level);
        let mut trials = earlier.map_or_else(|| Self::new(pyramid, level, progress), Ok)?;
        let untried = candidates[trials.numbers.len()..].par_iter().with_max_len(1);
        let numbers: Vec<_> = untried.map(|candidate| trials.tried(candidate, progress)).collect::<Result<_>>()?;
        trials.numbers.extend(numbers);
        Ok(trials)
    }

    fn new(pyramid: &Pyramid, level: usize, progress: Progress) -> Result<Self> {
        let (window, noise) = (pyramid.best_window(zoom(level), SIDE), pyramid.noise * zoom(level));
        let part = pyramid.part(zoom(level), window, Interpolation::Area);
        let plain = || sparsity(&part, &Blur::single(identity((1, 1))), noise, MARGIN, progress);
        let (spectrum, plain) = rayon::join(|| Periodogram::new(&part.channels[0], noise), plain);
        Ok(Self { level, window, part, noise, spectrum, plain: plain?, numbers: Vec::new() })
    }

    /// How much sparser it makes the photo, and what the spectrum says of it.
    fn tried(&self, candidate: &Candidate, progress: Progress) -> Result<Vec<f32>> {
        let (zoom, (y, x)) = (zoom(self.level), self.window.centre());
        let kernel = shrunk(&candidate.kernel_at((y / zoom, x / zoom)), zoom, self.window.shape());
        let Evidence { support, gain, freedom, leak, error } = self.spectrum.evidence(&kernel);
        let sparsity = sparsity(&self.part, &Blur::single(kernel), self.noise, MARGIN, progress)?;
        Ok(vec![
            (10.0 * (self.plain / sparsity).ln()).asinh(),
            (gain / 0.01).asinh(),
            -log(error, 0.002),
            (support / 20.0).asinh(),
            log(freedom, 0.001),
            log(leak, 0.0),
        ])
    }

    pub fn showing(&self, index: usize) -> Showing {
        let own = &self.numbers[index];
        let best = |column: usize| self.numbers.iter().map(|numbers| numbers[column]).fold(f32::MIN, f32::max);
        let behind: Vec<f32> = (0..COMPARED).map(|column| own[column] - best(column)).collect();
        Showing { sparser: behind[0], leak: own[own.len() - 1].exp(), numbers: [&own[..], &behind].concat() }
    }
}
