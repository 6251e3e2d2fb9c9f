//! All runners climb the pyramid together, and those that fall behind are dropped before the costly scales.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::entrants::entrants;
use super::runner::{Part, Runner};
use super::trial::sparsity;
use crate::blur::Blur;
use crate::blur::kernel::{extent, likeness};
use crate::data::Photo;
use crate::estimate::Request;
use crate::estimate::cleanup::is_torn;
use crate::estimate::pyramid::{Pyramid, zoom};
use crate::runtime::{Progress, Result};
use crate::spectral::Periodogram;

/// Kernels more alike than this count as one.
const TWINS: f32 = 0.97;
/// A wider window than this has so many unknowns that it is given more of the photo.
const WIDE: usize = 100;
/// In a runner's score: the weight of the spectrum's error, the error that is usual, and the weight of the kernel's
/// size, which settles near ties, since a large kernel can also fit the scene's own patterns.
const ERROR_WEIGHT: f32 = 0.2;
const USUAL_ERROR: f32 = 0.03;
const SIZE_WEIGHT: f32 = 0.02;
/// What a kernel in two distant pieces loses.
const TORN: f32 = 0.2;

pub fn race<'a>(pyramid: &Pyramid, request: Request<'a>, progress: Progress) -> Result<Runner<'a>> {
    let start = |(widest, style)| Runner::new(widest, style, request);
    let mut runners: Vec<Runner> = entrants(request, pyramid.shape()).into_iter().map(start).collect();
    let coarsest = runners.iter().map(|runner| runner.first_level).max().unwrap_or(0);
    // The side of the part that is worked on, and how many runners go on from each of the finest levels.
    let side = request.quality.pick(256, 480, 700);
    let places = request.quality.pick([1, 1, 2, 3], [1, 1, 2, 4], [1, 3, 5, 10]);
    for level in (0..=coarsest).rev() {
        let (mut running, waiting): (Vec<_>, Vec<_>) =
            runners.into_iter().partition(|runner| runner.first_level >= level);
        advance(&mut running, level, side, pyramid, progress)?;
        if let Some(&places) = places.get(level) {
            running = without_twins(running);
            if running.len() > places {
                running =
                    ranked(running, &pyramid.best_part(zoom(level), side), pyramid.noise * zoom(level), progress)?;
                running.truncate(places);
            }
        }
        runners = running.into_iter().chain(waiting).collect();
        progress.report(coarsest + 1 - level, coarsest + 1)?;
    }
    Ok(runners.swap_remove(0))
}

/// Runners that work on parts of the same size share one.
fn advance(runners: &mut [Runner], level: usize, side: usize, pyramid: &Pyramid, progress: Progress) -> Result<()> {
    let mut groups: BTreeMap<usize, Vec<&mut Runner>> = BTreeMap::new();
    for runner in runners {
        let (rows, cols) = runner.next_window(level);
        groups.entry((side * rows.max(cols) / WIDE).clamp(side, 3 * side)).or_default().push(runner);
    }
    groups.into_par_iter().try_for_each(|(side, runners)| {
        let photo = pyramid.best_part(zoom(level), side);
        let needed = runners.iter().any(|runner| runner.needs_spectrum(level));
        let spectrum = needed.then(|| Periodogram::new(&photo.channels[0], pyramid.noise * zoom(level)));
        let part = Part { photo, spectrum };
        runners.into_par_iter().with_max_len(1).try_for_each(|runner| runner.advance(level, &part, pyramid, progress))
    })
}

fn without_twins(runners: Vec<Runner>) -> Vec<Runner> {
    let mut kept: Vec<Runner> = Vec::new();
    for runner in runners {
        match kept.iter_mut().find(|other| likeness(&runner.kernel, &other.kernel) > TWINS) {
            Some(twin) => twin.widen_to(&runner),
            None => kept.push(runner),
        }
    }
    kept
}

/// Best first. Sparsity alone would favour a kernel that oversharpens, and the spectrum alone cannot tell a kernel
/// from its mirror image.
fn ranked<'a>(runners: Vec<Runner<'a>>, sample: &Photo, noise: f32, progress: Progress) -> Result<Vec<Runner<'a>>> {
    let widest = |side: fn(&Runner) -> usize| runners.iter().map(side).max().unwrap_or(0) / 2;
    let margin = (widest(|runner| runner.kernel.rows), widest(|runner| runner.kernel.cols));
    let spectrum = Periodogram::new(&sample.channels[0], noise);
    let score = |Runner { kernel, .. }: &Runner| {
        let sparsity = sparsity(sample, &Blur::single(kernel.clone()), noise, margin, progress)?;
        let (evidence, (rows, cols)) = (spectrum.evidence(kernel), extent(kernel));
        let size = (rows as f32).hypot(cols as f32);
        let torn = if is_torn(kernel) { TORN } else { 0.0 };
        Ok(torn + sparsity.ln() - evidence.gain
            + ERROR_WEIGHT * (evidence.error / USUAL_ERROR).ln_1p()
            + SIZE_WEIGHT * size.ln())
    };
    let scores: Vec<f32> = runners.par_iter().with_max_len(1).map(score).collect::<Result<_>>()?;
    let mut scored: Vec<(f32, Runner)> = scores.into_iter().zip(runners).collect();
    scored.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(scored.into_iter().map(|pair| pair.1).collect())
}
