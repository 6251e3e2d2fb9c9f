//! The field of a camera that rolled. Several guesses at its path race, and the winner must beat one kernel.

use std::f32::consts::SQRT_2;

use rayon::prelude::*;

use super::path::{Path, place_of, window_for};
use super::trace::{Start, Tracer};
use super::trial::Trial;
use super::{NODES, grid_for};
use crate::blur::Field;
use crate::blur::kernel::{extent, identity, normalise, reframe};
use crate::estimate::Request;
use crate::estimate::pyramid::{Pyramid, steps_down, window_at, zoom};
use crate::image::filter::widen;
use crate::image::{Plane, Rect, Shape};
use crate::runtime::{Progress, Random, Result};

/// With much roll the single kernel is a poor start, and with little it is nearly right.
const STARTS: [Start; 5] = [
    Start { diagonal: 300.0, size: 0.4, fringes: 0.06 },
    Start { diagonal: 560.0, size: 1.0, fringes: 0.06 },
    Start { diagonal: 300.0, size: 0.8, fringes: 0.085 },
    Start { diagonal: 210.0, size: 0.6, fringes: 0.045 },
    Start { diagonal: 420.0, size: 0.6, fringes: 0.075 },
];
/// A path is traced down to the level at which the single kernel is this wide, at most.
const WIDEST: f32 = 64.0;
/// The standard deviation, in pixels, by which roll may move taps from one node to the next. Blending stands in for
/// moving only while that is small.
const SMEAR_PER_NODE: f32 = 0.6;
/// With less than this over the whole frame, the field is one kernel in all but its noise.
const LEAST_SMEAR: f32 = 1.0;
/// A field must score better than one kernel by this much.
const MARGIN: f32 = 0.012;
/// Where one kernel was refused, this share of the photo must bear the field out.
const LEAST_SUPPORT: f32 = 0.7;

/// The field that explains the photo better than `kernel` does, if there is one. A kernel that is not `accepted` is
/// only a start, and the field must then stand on its own evidence.
pub fn with_roll(
    pyramid: &Pyramid,
    kernel: &Plane,
    accepted: bool,
    request: Request,
    progress: Progress,
) -> Result<Option<Field>> {
    let (path, zoom) = race(pyramid, kernel, request, progress.part(0.0, 0.9))?;
    let (path, shape) = (path.balanced().scaled(1.0 / zoom), pyramid.shape());
    let corner = place_of((0.0, 0.0), shape);
    let smear = -2.0 * corner.0.min(corner.1) * path.roll();
    if smear < LEAST_SMEAR {
        return Ok(None);
    }
    // A path that was traced on a smaller copy is no finer than that copy's pixels.
    let doubt = (zoom.powi(-2) - 1.0) / 12.0;
    let (most, room) = (window_at(request.largest(shape), 1.0), path.reach().map(|reach| reach + 3.0 * doubt.sqrt()));
    let kernel_at = |place| {
        let window = window_for(room, place);
        let mut kernel = widen(&path.kernel_at(place, (window.0.min(most.0), window.1.min(most.1))), doubt);
        normalise(&mut kernel);
        kernel
    };

    let trial = Trial::new(pyramid, 1.0, longer(extent(&kernel_at((0.0, 0.0)))).max(longer(extent(kernel))));
    let own = trial.score(kernel_at, progress)?;
    let rival = trial.score(|_| if accepted { kernel.clone() } else { identity((1, 1)) }, progress)?;
    let stands = accepted || (own.support >= LEAST_SUPPORT && !trial.has_sharp_part(kernel_at));
    if !stands || own.cost + MARGIN > rival.cost {
        return Ok(None);
    }

    let grid = grid_for(shape, ((smear / SMEAR_PER_NODE).ceil() as usize + 1).clamp(3, NODES));
    let offset = |node: usize, nodes: usize, length: usize| node as f32 / (nodes - 1) as f32 * (length - 1) as f32;
    let window = kernel_at(corner).shape();
    let node = |(row, col)| {
        let place = place_of((offset(row, grid.0, shape.0), offset(col, grid.1, shape.1)), shape);
        reframe(&kernel_at(place), (0, 0), window)
    };
    Ok(Some(Field::new(Rect::of(grid).places().map(node).collect::<Vec<_>>(), grid, shape)))
}

fn longer((rows, cols): Shape) -> usize {
    rows.max(cols)
}

/// The best path, and the zoom at which it holds. Only one goes on to the costly levels.
fn race(pyramid: &Pyramid, kernel: &Plane, request: Request, progress: Progress) -> Result<(Path, f32)> {
    let (finest, mut random) = (steps_down(extent(kernel), SQRT_2, WIDEST), Random::new(request.seed));
    let start = |&start: &Start| Tracer::new(start, kernel, pyramid.shape(), finest, random.split());
    let mut tracers: Vec<Tracer> = STARTS[..request.quality.pick(2, 3, STARTS.len())].iter().map(start).collect();
    let levels = || tracers.iter().map(|tracer| tracer.level - 1);
    let (coarsest, all_in) = (levels().max().unwrap_or(finest), levels().min().unwrap_or(finest));
    // All are compared one level after the last has started, unless that would be the costly finest one.
    let last_heat = all_in.saturating_sub(1).max(finest + request.quality.pick(1, 1, 0)).min(all_in);
    for level in (finest..=coarsest).rev() {
        let progress = progress.nth(coarsest - level, coarsest - finest + 1);
        let running = tracers.par_iter_mut().with_max_len(1).filter(|tracer| tracer.level > level);
        running.map(|tracer| tracer.advance(pyramid, request, progress)).collect::<Result<()>>()?;
        if level == last_heat && tracers.len() > 1 {
            let side = |tracer: &Tracer| longer(window_for(tracer.path.reach(), (0.0, 0.0)));
            let trial = Trial::new(pyramid, zoom(level), tracers.iter().map(side).min().unwrap_or(1));
            let cost = |Tracer { path, .. }: &Tracer| {
                trial.score(|place| path.kernel_at(place, window_for(path.reach(), place)), progress).map(|s| s.cost)
            };
            let costs: Vec<f32> = tracers.iter().map(cost).collect::<Result<_>>()?;
            let best = (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
            tracers = vec![tracers.swap_remove(best)];
        }
    }
    Ok((tracers.swap_remove(0).path, zoom(finest)))
}
