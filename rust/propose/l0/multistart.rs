//! Several descents go from coarse to fine together, and those that score badly are dropped before the costly scales.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::SIDES;
use super::descent::{Descent, Patch};
use super::starts::{Starts, starts};
use crate::blur::Blur;
use crate::blur::kernel::{centred, length, likeness};
use crate::observe::pyramid::{Pyramid, zoom};
use crate::propose::Search;
use crate::propose::prediction::Predictor;
use crate::runtime::{Progress, Quality, Result};
use crate::search::Request;
use crate::spectral::Periodogram;

/// Kernels more alike than this count as one.
const TWINS: f32 = 0.97;
/// A wider window than this has so many unknowns that it is given more of the photo.
const WIDE: usize = 100;
/// At a coarse level a patch covers this many pixels of the full-size photo, unless the window needs so many of its own.
const COVERED: f32 = 800.0;
const WINDOWS: usize = 12;
/// Descents are compared on a patch that is so many kernels wide, within these sides.
const KERNELS: usize = 6;
const SCORED: (usize, usize) = (176, 304);

/// The best one, with its kernel finished and centred. A few also work on smaller patches.
pub fn best<'a>(count: Starts, search: &Search<'a>, progress: Progress) -> Result<Descent<'a>> {
    let quality = if count == Starts::Few { Quality::Fast } else { Quality::Balanced };
    let (pyramid, request) = (search.pyramid, Request { quality, ..search.request });
    let start = |(widest, style)| Descent::new(widest, style, request);
    let mut descents: Vec<Descent> = starts(count, search).into_iter().map(start).collect();
    let coarsest = descents.iter().map(|descent| descent.first_level).max().unwrap_or(0);
    // The side of the patches, and how many descents go on from each of the finest levels.
    let side = request.quality.pick(256, 480, 480);
    let places = match count {
        Starts::Few => [1, 1, 2, 3],
        Starts::Usual => [1, 1, 2, 4],
        Starts::All => [1, 3, 5, 10],
    };
    for level in (0..=coarsest).rev() {
        let (mut running, waiting): (Vec<_>, Vec<_>) =
            descents.into_iter().partition(|descent| descent.first_level >= level);
        advance(&mut running, level, side, pyramid, progress)?;
        if let Some(&places) = places.get(level) {
            running = without_twins(running);
            if running.len() > places {
                running = by_score(running, search, level, progress)?;
                running.truncate(places);
            }
        }
        descents = running.into_iter().chain(waiting).collect();
        progress.report(coarsest + 1 - level, coarsest + 1)?;
    }
    let mut best = descents.swap_remove(0);
    best.finish(best.patch(pyramid, SIDES.0), 2, pyramid, progress)?;
    Ok(best)
}

/// Descents that work on patches of the same size share one.
fn advance(descents: &mut [Descent], level: usize, side: usize, pyramid: &Pyramid, progress: Progress) -> Result<()> {
    let mut groups: BTreeMap<usize, Vec<&mut Descent>> = BTreeMap::new();
    for descent in descents {
        let (rows, cols) = descent.next_window(level);
        let enough = (WINDOWS * rows.max(cols)).next_multiple_of(64).max((COVERED * zoom(level)) as usize);
        groups.entry((side * rows.max(cols) / WIDE).clamp(side, 3 * side).min(enough)).or_default().push(descent);
    }
    groups.into_par_iter().try_for_each(|(side, descents)| {
        let photo = pyramid.best_patch(zoom(level), side);
        let needed = descents.iter().any(|descent| descent.needs_spectrum(level));
        let spectrum = needed.then(|| Periodogram::new(&photo.channels[0], pyramid.noise * zoom(level)));
        let patch = Patch { photo, spectrum };
        descents
            .into_par_iter()
            .with_max_len(1)
            .try_for_each(|descent| descent.advance(level, &patch, pyramid, progress))
    })
}

/// Best first, on the patch with the most edges.
fn by_score<'a>(
    descents: Vec<Descent<'a>>,
    search: &Search,
    level: usize,
    progress: Progress,
) -> Result<Vec<Descent<'a>>> {
    let predictor = Predictor { zoom: zoom(level), ..search.predictor() };
    let longest = descents.iter().map(|descent| length(&descent.kernel)).max().unwrap_or(0);
    let patch = search.pyramid.best_window(zoom(level), (KERNELS * longest).clamp(SCORED.0, SCORED.1));
    let scored = |descent: Descent<'a>| {
        let blur = Blur::Uniform(centred(std::slice::from_ref(&descent.kernel)));
        Ok((predictor.of_patch(&blur, patch, progress)?.gain, descent))
    };
    let mut all: Vec<(f32, Descent)> = descents.into_par_iter().with_max_len(1).map(scored).collect::<Result<_>>()?;
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(all.into_iter().map(|pair| pair.1).collect())
}

fn without_twins(descents: Vec<Descent>) -> Vec<Descent> {
    let mut kept: Vec<Descent> = Vec::new();
    for descent in descents {
        match kept.iter_mut().find(|other| likeness(&descent.kernel, &other.kernel) > TWINS) {
            Some(twin) => twin.widen_to(&descent),
            None => kept.push(descent),
        }
    }
    kept
}
