//! The default method: several guesses at the blur's size race from coarse to fine, and a judge picks one or none.

mod judge;
mod runner;

use std::f32::consts::SQRT_2;

use rayon::prelude::*;

use super::pyramid::Pyramid;
use super::{Found, Request, Verdict};
use crate::blur::kernel::{centred, identity};
use crate::image::{Plane, Shape};
use crate::runtime::{Progress, Quality, Result, tune};
use judge::Score;
use runner::Runner;
pub use runner::predict;

/// The widest kernel that each runner considers, and the strongest weight of its l0 prior.
fn entrants(request: Request, photo: Shape) -> Vec<(Shape, f32)> {
    let (weak, strong) = (tune("WEAK", 0.004), tune("STRONG", 0.02));
    let list: Vec<(usize, f32)> = match request.quality {
        Quality::Fast => vec![(35, weak), (75, strong), (151, strong)],
        Quality::Balanced => vec![(35, weak), (35, strong), (75, weak), (75, strong), (151, strong)],
        Quality::Best => {
            [23, 35, 51, 75, 107, 151].into_iter().flat_map(|side| [(side, weak), (side, strong)]).collect()
        }
    };
    let limit = request.bound.unwrap_or((photo.0 / 3, photo.1 / 3));
    let limit = (limit.0.min(photo.0), limit.1.min(photo.1));
    let widest = request.bound.map_or(photo.0.min(photo.1) / 8, |bound| bound.0.max(bound.1)).min(511);
    let mut entrants: Vec<(Shape, f32)> = Vec::new();
    for (side, weight) in list.into_iter().chain((widest > 200).then_some((widest, strong))) {
        let entrant = ((side.min(limit.0), side.min(limit.1)), weight);
        if !entrants.contains(&entrant) {
            entrants.push(entrant);
        }
    }
    entrants
}

pub fn estimate(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    let start = |(widest, weight)| Runner::new(widest, weight, request);
    let mut runners: Vec<Runner> = entrants(request, pyramid.shape()).into_iter().map(start).collect();
    let coarsest = runners.iter().map(Runner::first_level).max().unwrap_or(0);
    let side = request.quality.pick(tune("SIDE_FAST", 384.0), tune("SIDE", 576.0), 800.0) as usize;
    let debug = tune("DEBUG", 0.0) > 0.0;
    for level in (0..=coarsest).rev() {
        let zoom = SQRT_2.powi(-(level as i32));
        let advance = |runner: &mut Runner| {
            let photo = pyramid.best_part(
                zoom,
                side.max(side * runner.next_window(level).0.max(runner.next_window(level).1) / 110).min(1400),
            );
            runner.advance(level, &photo, pyramid, progress)
        };
        runners.par_iter_mut().with_max_len(1).filter(|runner| runner.first_level() >= level).try_for_each(advance)?;
        if level <= 3 {
            drop_twins(&mut runners);
        }
        let places = request
            .quality
            .pick([1, 1, 1, 3], [1, tune("KEEP1", 5.0) as usize, tune("KEEP2", 5.0) as usize, 5], [1, 4, 6, 12])
            .get(level)
            .copied()
            .unwrap_or(usize::MAX);
        if runners.len() > places && runners.iter().all(|runner| runner.first_level() >= level) {
            let sample = pyramid.best_part(zoom, side);
            let score = |runner: &Runner| judge::score(&sample, &runner.kernel, pyramid.noise * zoom, progress);
            let scores: Vec<Score> = runners.par_iter().map(score).collect::<Result<_>>()?;
            let mut ranked: Vec<(Score, Runner)> = scores.into_iter().zip(runners).collect();
            if debug {
                for (s, r) in &ranked {
                    eprintln!("level {level} {:?} {:?} {:?}", r.name(), r.kernel.shape(), (s.sparsity, s.evidence));
                }
            }
            ranked.sort_by(|a, b| a.0.rank().total_cmp(&b.0.rank()));
            runners = ranked.into_iter().take(places).map(|pair| pair.1).collect();
        }
        progress.report(100 / (level + 1), 110)?;
    }
    let mut winner = runners.swap_remove(0);
    winner.finish(&pyramid.best_part(1.0, tune("SIDE_LAST", side as f32) as usize), pyramid, progress)?;
    let kernel = centred(&[winner.kernel]).remove(0);
    let sample = pyramid.best_part(1.0, side);
    let (with, without) = rayon::join(
        || judge::score(&sample, &kernel, pyramid.noise, progress),
        || judge::score(&sample, &identity((1, 1)), pyramid.noise, progress),
    );
    let (with, without) = (with?, without?);
    if debug {
        eprintln!(
            "final {:?} gain {} sparsity {} {} noise {}",
            kernel.shape(),
            without.evidence - with.evidence,
            with.sparsity,
            without.sparsity,
            pyramid.noise
        );
    }
    if with.evidence >= without.evidence {
        return Ok(Found { snapshots: winner.snapshots, ..Found::nothing(Verdict::AlreadySharp) });
    }
    Ok(Found { kernels: vec![kernel], verdict: Verdict::Restored, snapshots: winner.snapshots })
}

/// Of runners that have found the same kernel, keeps the one with the most room to grow.
fn drop_twins(runners: &mut Vec<Runner>) {
    let mut kept: Vec<Runner> = Vec::new();
    while let Some(runner) = runners.pop() {
        if !runner.has_started()
            || kept
                .iter()
                .all(|other| !other.has_started() || likeness(&runner.kernel, &other.kernel) < tune("TWIN", 0.97))
        {
            kept.push(runner);
        }
    }
    kept.reverse();
    *runners = kept;
}

/// The correlation of two kernels at their best alignment, from 0 to 1.
fn likeness(a: &Plane, b: &Plane) -> f32 {
    use crate::blur::kernel::{centroid, sample};
    let (from, to) = (centroid(a), centroid(b));
    let taps: Vec<(f32, f32, f32)> = a
        .indexed()
        .filter(|tap| tap.2 > 0.0)
        .map(|(y, x, tap)| (y as f32 - (a.rows / 2) as f32, x as f32 - (a.cols / 2) as f32, tap))
        .collect();
    let overlap = |(down, across): (usize, usize)| {
        let shift =
            ((to.0 - from.0).round() + 0.5 * down as f32 - 1.0, (to.1 - from.1).round() + 0.5 * across as f32 - 1.0);
        taps.iter().map(|&(y, x, tap)| tap * sample(b, y + shift.0, x + shift.1)).sum::<f32>()
    };
    crate::image::Rect::of((5, 5)).places().map(overlap).fold(0.0, f32::max) / (a.dot(a) * b.dot(b)).sqrt() as f32
}
