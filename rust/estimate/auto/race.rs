//! All runners climb the pyramid together, and those that fall behind are dropped before the costly scales.

use rayon::prelude::*;

use super::entrants::entrants;
use super::runner::{Runner, zoom};
use super::trial::Trial;
use crate::blur::Blur;
use crate::blur::kernel::likeness;
use crate::estimate::Request;
use crate::estimate::pyramid::Pyramid;
use crate::runtime::{Progress, Result, tune};
use crate::spectral::Periodogram;

/// Kernels more alike than this count as one.
const TWINS: f32 = 0.97;

/// The side of the part of the photo that is worked on at each scale.
pub fn sample_side(request: Request) -> usize {
    request.quality.pick(tune("SIDE_FAST", 384.0), tune("SIDE", 576.0), 800.0) as usize
}

pub fn race<'a>(pyramid: &Pyramid, request: Request<'a>, progress: Progress) -> Result<Runner<'a>> {
    let start = |(widest, style)| Runner::new(widest, style, request);
    let mut runners: Vec<Runner> = entrants(request, pyramid.shape()).into_iter().map(start).collect();
    let coarsest = runners.iter().map(Runner::first_level).max().unwrap_or(0);
    let side = sample_side(request);
    // How many go on from each of the finest levels.
    let places = request.quality.pick(
        [1, 1, 1, 2],
        [1, tune("KEEP1", 2.0) as usize, tune("KEEP2", 3.0) as usize, tune("KEEP3", 5.0) as usize],
        [1, 3, 5, 10],
    );
    for level in (0..=coarsest).rev() {
        let advance = |runner: &mut Runner| {
            // A wide kernel has more unknowns, and needs more of the photo.
            let (rows, cols) = runner.next_window(level);
            runner.advance(
                level,
                &pyramid.best_part(zoom(level), side.max(side * rows.max(cols) / 110).min(2 * side)),
                pyramid,
                progress,
            )
        };
        let (mut running, waiting): (Vec<_>, Vec<_>) =
            runners.into_iter().partition(|runner| runner.first_level() >= level);
        running.par_iter_mut().with_max_len(1).try_for_each(advance)?;
        if let Some(&places) = places.get(level) {
            running = best_few(running, places, pyramid, level, side, progress)?;
        }
        runners = running.into_iter().chain(waiting).collect();
        progress.report(4usize.saturating_sub(level) * 4 + 4 / (level.max(4) - 3), 20)?;
    }
    Ok(runners.swap_remove(0))
}

fn best_few<'a>(
    runners: Vec<Runner<'a>>,
    places: usize,
    pyramid: &Pyramid,
    level: usize,
    side: usize,
    progress: Progress,
) -> Result<Vec<Runner<'a>>> {
    if runners.len() < 2 {
        return Ok(runners);
    }
    let sample = pyramid.best_part(zoom(level), side);
    let noise = pyramid.noise * zoom(level);
    let widest = |side: fn(&Runner) -> usize| runners.iter().map(side).max().unwrap_or(0) / 2;
    let margin = (widest(|runner| runner.kernel.rows), widest(|runner| runner.kernel.cols));
    // Sparsity alone would favour a kernel that oversharpens, and the spectrum alone cannot tell one from its mirror.
    let score = |runner: &Runner| {
        let sparsity = Trial::new(&sample, &Blur::single(runner.kernel.clone()), noise, progress)?.sparsity(margin);
        let evidence = Periodogram::new(&sample.channels[0], noise).evidence(&runner.kernel);
        if tune("DEBUG", 0.0) > 1.0 {
            eprintln!("  {level} {} {:?} {sparsity:.3} {evidence:.3?}", runner.name(), runner.kernel.shape());
        }
        let (rows, cols) = crate::blur::kernel::extent(&runner.kernel);
        Ok(sparsity.ln() + tune("R_A", 0.04) * (rows as f32).hypot(cols as f32).ln() - tune("R_G", 1.0) * evidence.gain
            + tune("R_E", 0.1) * (evidence.error / 0.03).ln_1p())
    };
    let scores: Vec<f32> = runners.par_iter().with_max_len(1).map(score).collect::<Result<_>>()?;
    let mut ranked: Vec<(f32, Runner)> = scores.into_iter().zip(runners).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut kept: Vec<Runner> = Vec::new();
    for (_, runner) in ranked {
        match kept.iter_mut().find(|better| likeness(&runner.kernel, &better.kernel) > tune("TWIN", TWINS)) {
            Some(twin) => twin.widen_to(&runner),
            None => kept.push(runner),
        }
    }
    kept.truncate(places);
    Ok(kept)
}
