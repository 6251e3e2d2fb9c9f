//! All runners climb the pyramid together, and those that fall behind are dropped before the costly scales.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::entrants::{Lineup, entrants};
use super::polish;
use super::ranking::ranked;
use super::runner::{Part, Runner};
use crate::blur::kernel::likeness;
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::{Pyramid, zoom};
use crate::spectral::Periodogram;

/// Kernels more alike than this count as one.
const TWINS: f32 = 0.97;
/// A wider window than this has so many unknowns that it is given more of the photo.
const WIDE: usize = 100;
/// At a coarse level a part covers this many pixels of the full-size photo, unless the window needs so many of its own.
const COVERED: f32 = 1100.0;
const WINDOWS: usize = 12;

/// The winner, with its kernel finished and centred.
pub fn race<'a>(lineup: Lineup, pyramid: &Pyramid, request: Request<'a>, progress: Progress) -> Result<Runner<'a>> {
    let start = |(widest, style)| Runner::new(widest, style, request);
    let mut runners: Vec<Runner> = entrants(lineup, request, pyramid.shape()).into_iter().map(start).collect();
    let coarsest = runners.iter().map(|runner| runner.first_level).max().unwrap_or(0);
    // The side of the parts, and how many runners go on from each of the finest levels.
    let side = request.quality.pick(256, 480, 480);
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
    winner.finish(winner.part(pyramid, polish::SIDE), 2, pyramid, progress)?;
    Ok(winner)
}

/// Runners that work on parts of the same size share one.
fn advance(runners: &mut [Runner], level: usize, side: usize, pyramid: &Pyramid, progress: Progress) -> Result<()> {
    let mut groups: BTreeMap<usize, Vec<&mut Runner>> = BTreeMap::new();
    for runner in runners {
        let (rows, cols) = runner.next_window(level);
        let enough = (WINDOWS * rows.max(cols)).next_multiple_of(64).max((COVERED * zoom(level)) as usize);
        groups.entry((side * rows.max(cols) / WIDE).clamp(side, 3 * side).min(enough)).or_default().push(runner);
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
