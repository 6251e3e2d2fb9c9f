//! Several guesses at the camera's path climb together, and only the best goes on to the costly levels.

use std::f32::consts::SQRT_2;

use rayon::prelude::*;

use super::longer;
use super::path::{Path, place_of, window_for};
use super::trace::{Start, Tracer};
use crate::blur::kernel::extent;
use crate::estimate::varying::trial::Trial;
use crate::image::Plane;
use crate::runtime::{Progress, Random, Result};
use crate::search::Request;
use crate::search::pyramid::{Pyramid, steps_down, zoom};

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

/// The best path, and the zoom at which it holds.
pub fn race(pyramid: &Pyramid, kernel: &Plane, request: Request, progress: Progress) -> Result<(Path, f32)> {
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
                let kernel_at = |place| path.kernel_at(place, window_for(path.reach(), place));
                trial.cost(|pixel| kernel_at(place_of(pixel, pyramid.shape_at(zoom(level)))), progress)
            };
            let costs: Vec<f32> = tracers.iter().map(cost).collect::<Result<_>>()?;
            let best = (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
            tracers = vec![tracers.swap_remove(best)];
        }
    }
    Ok((tracers.swap_remove(0).path, zoom(finest)))
}
