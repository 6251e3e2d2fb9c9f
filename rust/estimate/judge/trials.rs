//! Tests with no trained part, which all candidates take on the same part of the photo, so that they can be compared.

use rayon::prelude::*;

use super::hearing::log;
use crate::blur::Blur;
use crate::blur::kernel::{extent, identity, rescaled};
use crate::estimate::propose::Candidate;
use crate::estimate::race::sparsity;
use crate::image::{Interpolation, quantile};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::{Pyramid, steps_down, zoom};
use crate::spectral::{Evidence, Periodogram};

/// The part has this side, at the level where the middling candidate is no longer than this.
const SIDE: usize = 320;
const LONGEST: f32 = 44.0;
/// The first few numbers are also given relative to the best candidate's.
const COMPARED: usize = 3;

/// For each candidate: how much sparser it makes the photo, and what the spectrum says of it.
pub fn trials(pyramid: &Pyramid, candidates: &[Candidate], progress: Progress) -> Result<Vec<Vec<f32>>> {
    let level = |candidate: &Candidate| steps_down(extent(&candidate.kernel), std::f32::consts::SQRT_2, LONGEST) as f32;
    let zoom = zoom(quantile(&mut candidates.iter().map(level).collect::<Vec<_>>(), 0.5) as usize);
    let window = pyramid.best_window(zoom, SIDE);
    let (part, noise, (y, x)) =
        (pyramid.part(zoom, window, Interpolation::Area), pyramid.noise * zoom, window.centre());
    let tried = |kernel| sparsity(&part, &Blur::single(kernel), noise, (SIDE / 16, SIDE / 16), progress);
    let (spectrum, plain) = rayon::join(|| Periodogram::new(&part.channels[0], noise), || tried(identity((1, 1))));
    let plain = plain?;
    let own = |candidate: &Candidate| {
        let kernel = candidate.kernel_at((y / zoom, x / zoom));
        let side = |length: usize, most: usize| ((length as f32 * zoom) as usize + 2).min(most - 1) | 1;
        let kernel = rescaled(&kernel, zoom, (side(kernel.rows, window.rows), side(kernel.cols, window.cols)));
        let Evidence { support, gain, freedom, leak, error } = spectrum.evidence(&kernel);
        let sparser = (10.0 * (plain / tried(kernel)?).ln()).asinh();
        Ok(vec![
            sparser,
            (gain / 0.01).asinh(),
            -log(error, 0.002),
            (support / 20.0).asinh(),
            log(freedom, 0.001),
            log(leak, 0.0),
        ])
    };
    let mut all: Vec<Vec<f32>> = candidates.par_iter().with_max_len(1).map(own).collect::<Result<_>>()?;
    for column in 0..COMPARED {
        let best = all.iter().map(|numbers| numbers[column]).fold(f32::MIN, f32::max);
        all.iter_mut().for_each(|numbers| numbers.push(numbers[column] - best));
    }
    Ok(all)
}
