//! All runners climb the pyramid together, and those that fall behind are dropped before the costly scales.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::entrants::{Lineup, entrants};
use super::ranking::ranked;
use super::runner::{Part, Runner};
use crate::blur::kernel::{centred, likeness};
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::{Pyramid, zoom};
use crate::spectral::Periodogram;

/// Kernels more alike than this count as one.
const TWINS: f32 = 0.97;
/// A wider window than this has so many unknowns that it is given more of the photo.
const WIDE: usize = 100;
/// The side of the part on which winners are finished and compared.
const LAST_SIDE: usize = 700;

/// The winner, with its kernel finished and centred.
pub fn race<'a>(lineup: Lineup, pyramid: &Pyramid, request: Request<'a>, progress: Progress) -> Result<Runner<'a>> {
    let start = |(widest, style)| Runner::new(widest, style, request);
    let mut runners: Vec<Runner> = entrants(lineup, request, pyramid.shape()).into_iter().map(start).collect();
    let coarsest = runners.iter().map(|runner| runner.first_level).max().unwrap_or(0);
    // The sides of the parts to climb and to finish on, and how many runners go on from each of the finest levels.
    let (side, last_side) = (request.quality.pick(256, 480, 480), request.quality.pick(352, LAST_SIDE, LAST_SIDE));
    let places = match lineup {
        Lineup::Few => [1, 1, 2, 3],
        Lineup::Usual => [1, 1, 2, 4],
        Lineup::Full => [1, 3, 5, 10],
    };
    for level in (0..=coarsest).rev() {
        let (mut running, waiting): (Vec<_>, Vec<_>) =
            runners.into_iter().partition(|runner| runner.first_level >= level);
        advance(&mut running, level, side, pyramid, progress)?;
        if let Some(&places) = places.get(level) {
            running = without_twins(running);
            if running.len() > places {
                running = ranked(running, pyramid, zoom(level), side, progress)?;
                running.truncate(places);
            }
        }
        runners = running.into_iter().chain(waiting).collect();
        progress.report(coarsest + 1 - level, coarsest + 1)?;
    }
    let mut winner = runners.swap_remove(0);
    winner.finish(pyramid.best_part(1.0, last_side.max(least_side(&winner))), pyramid, progress)?;
    winner.kernel = centred(&[winner.kernel]).swap_remove(0);
    Ok(winner)
}

fn least_side(runner: &Runner) -> usize {
    4 * runner.kernel.rows.max(runner.kernel.cols)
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
