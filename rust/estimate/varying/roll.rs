//! The field of a camera that turned. Parts all over the photo refine their own kernels, one path is fitted to them
//! all, and its kernels are handed back to the parts.

use rayon::prelude::*;

use super::fit::{Sighting, fit};
use super::path::{Path, place_of};
use super::trial::Trial;
use super::{grid_for_smear, tracer};
use crate::blur::Field;
use crate::blur::kernel::{extent, normalise, reframe, rescaled, shrunk};
use crate::estimate::refine::{Guess, framed, step, tidied};
use crate::image::{Plane, Rect};
use crate::runtime::{Progress, Random, Result};
use crate::search::Request;
use crate::search::pyramid::{Pyramid, window_at, zoom};

/// The path is fitted at the level where the kernel is no longer than this, to so many parts a side, of this size.
const LONGEST: f32 = 52.0;
const PARTS: usize = 3;
const SIDE: usize = 168;
/// The search ends unless turning explains this much more of the parts' kernels than one kernel does, as a log.
const LEAST_EXPLAINED: f32 = 0.15;
/// Under plain grain one kernel is so exact that a field is proposed only with this much advantage.
const LEAST_ADVANTAGE: f32 = 0.012;

pub struct Roll {
    pub field: Field,
    /// How much better than one kernel it fits the parts' kernels, as a log: before it had any say in them, and last.
    pub explained: [f32; 2],
    /// How much better than one kernel it does in the trial.
    pub advantage: f32,
}

/// None if the parts of the photo have much the same kernel.
pub fn with_roll(pyramid: &Pyramid, kernel: &Plane, request: Request, progress: Progress) -> Result<Option<Roll>> {
    let Some((sighted, explained)) = from_sightings(pyramid, kernel, request, progress.part(0.0, 0.5))? else {
        return Ok(None);
    };
    // The tracer is the more exact under plain grain. Under a camera's it often goes astray, in ways that the trial likes.
    let traced = request.is_plain_grain.then(|| tracer::field(pyramid, kernel, request, progress.part(0.5, 0.9)));
    let Guess { kernel: single, level } = Guess { kernel: kernel.clone(), level: 0 }.within(LONGEST);
    let (zoom, (rows, cols)) = (zoom(level), extent(&single));
    let trial = Trial::new(pyramid, zoom, rows.max(cols));
    let (plain, mut best) = (trial.cost(|_| single.clone(), progress)?, None::<Roll>);
    for field in [sighted].into_iter().chain(traced.transpose()?.flatten()) {
        let kernel_at =
            |(y, x): (f32, f32)| shrunk(&field.at((y / zoom) as usize, (x / zoom) as usize), zoom, pyramid.shape());
        let advantage = plain - trial.cost(kernel_at, progress)?;
        if best.as_ref().is_none_or(|best| advantage > best.advantage) {
            best = Some(Roll { field, explained, advantage });
        }
    }
    Ok(best.filter(|best| !request.is_plain_grain || best.advantage > LEAST_ADVANTAGE))
}

/// A field, and what it explains.
fn from_sightings(
    pyramid: &Pyramid,
    single: &Plane,
    request: Request,
    progress: Progress,
) -> Result<Option<(Field, [f32; 2])>> {
    let Guess { kernel, level } = Guess { kernel: single.clone(), level: 0 }.within(LONGEST);
    let (zoom, (rows, cols)) = (zoom(level), extent(&kernel));
    let shape = pyramid.shape_at(zoom);
    let side = SIDE.min(shape.0.max(shape.1) * 2 / 5).max(4 * rows.max(cols));
    let parts = pyramid.spread_windows(zoom, side, PARTS);
    if parts.len() < 3 {
        return Ok(None);
    }
    let planes: Vec<Plane> = parts.iter().map(|&part| pyramid.plain(zoom, part)).collect();
    let mut path = Path::through(&kernel, &mut Random::new(request.seed));
    let (rounds, mut explained) = (if request.is_plain_grain { 3 } else { request.quality.pick(3, 7, 10) }, [0.0; 2]);
    for round in 0..rounds {
        let sight = |(part, plane): (&Rect, &Plane)| {
            let place = place_of(part.centre(), shape);
            let mut own = if round == 0 { kernel.clone() } else { path.kernel_at(place) };
            let mut weight = 1.0;
            for _ in 0..if round == 0 { 2 } else { 1 } {
                let step = step(plane, &framed(&own, 1.0, plane.shape()), progress)?;
                (own, weight) = (tidied(&step.kernel), 0.1 + (step.opinion.blurredness + 2.0).clamp(0.0, 1.0));
            }
            normalise(&mut own);
            Ok(Sighting::new(place, own, weight))
        };
        let mut sightings: Vec<Sighting> = parts.par_iter().zip(&planes).map(sight).collect::<Result<_>>()?;
        let is_tested = round == 0 || round + 1 == rounds;
        let mut rigid = Path { poses: path.poses.iter().map(|pose| [pose[0], pose[1], 0.0]).collect(), stretch: 0.0 };
        let before = if is_tested { fit(&mut rigid, &mut sightings, false) } else { 0.0 };
        let after = fit(&mut path, &mut sightings, true);
        if is_tested {
            explained[round.min(1)..].fill(before - after);
        }
        if explained[1] < LEAST_EXPLAINED && request.varying.is_none() {
            return Ok(None);
        }
        progress.report(round + 1, rounds)?;
    }
    Ok(Some((field(&path, zoom, pyramid, request), explained)))
}

/// At full size, with no more nodes than it needs.
fn field(path: &Path, zoom: f32, pyramid: &Pyramid, request: Request) -> Field {
    let (shape, (y, x)) = (pyramid.shape(), place_of((0.0, 0.0), pyramid.shape()));
    let corners = [(y, x), (y, -x), (-y, x), (-y, -x)];
    let moved = 2.0 * corners.map(|corner| path.departure_at(corner)).into_iter().fold(0.0, f32::max);
    let grid = grid_for_smear(shape, moved);
    let widest =
        corners.map(|corner| path.window_at(corner)).into_iter().fold((1, 1), |a, b| (a.0.max(b.0), a.1.max(b.1)));
    let (most, full) = (window_at(request.largest(shape), 1.0), |side: usize| (side as f32 / zoom) as usize | 1);
    let window = (full(widest.0).min(most.0), full(widest.1).min(most.1));
    let kernel_at =
        |pixel| rescaled(&reframe(&path.kernel_at(place_of(pixel, shape)), (0, 0), widest), 1.0 / zoom, window);
    Field::from_fn(grid, shape, kernel_at)
}
