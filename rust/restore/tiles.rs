//! Large photos are restored in overlapping tiles, so that the solvers' memory does not grow with them.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::Restored;
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::{Plane, Rect, Shape};
use crate::runtime::{Progress, Random, Result};

#[derive(Clone, Copy)]
pub(super) struct Tiling {
    /// A tile's side is at most this, or `KERNELS_PER_SIDE` kernels if that is more, so that margins stay a small share.
    side: usize,
    /// In kernels.
    margin: f32,
}

pub(super) const FOR_NETWORK: Tiling = Tiling { side: 896, margin: 1.0 };
/// An energy's errors at a border ring much further inward.
pub(super) const FOR_ENERGY: Tiling = Tiling { side: 1024, margin: 1.5 };
/// The side and the margin, in pixels.
const FOR_LOCAL: (usize, usize) = (832, 48);
const KERNELS_PER_SIDE: usize = 12;
/// No tile is longer than this, whatever the kernel.
const LONGEST: usize = 2560;
/// Neighbours fade into each other over this many pixels.
const FADE: usize = 16;

static FORCED_SIDE: AtomicUsize = AtomicUsize::new(0);

/// Overrides the tiles' side for later runs; zero undoes that. For tests and benchmarks.
pub fn set_tile_side(side: usize) {
    FORCED_SIDE.store(side, Ordering::Relaxed);
}

/// A trace follows one problem, and so needs `in_one_piece`.
pub(super) fn solve(
    photo: &Photo,
    blur: &Blur,
    tiling: Tiling,
    seed: u64,
    in_one_piece: bool,
    progress: Progress,
    solver: impl Fn(&Photo, &Blur, &mut Random, Progress) -> Result<Restored> + Sync,
) -> Result<Restored> {
    let (shape, kernel, mut random) = (photo.shape(), blur.kernel_shape(), Random::new(seed));
    let grid = grid(shape, (KERNELS_PER_SIDE * kernel.0.max(kernel.1)).clamp(tiling.side, LONGEST));
    if grid == (1, 1) || in_one_piece {
        return solver(photo, blur, &mut random, progress);
    }
    let margin = [kernel.0, kernel.1].map(|side| (tiling.margin * side as f32) as usize + FADE).into();
    // The package starts no more threads than there is memory for tiles.
    let at_once = rayon::current_num_threads();
    let solve = |tile: Rect, random: &mut Random, progress: Progress| {
        Ok(solver(&photo.crop(tile), &blur.crop(tile), random, progress)?.channels)
    };
    Ok(Restored { channels: assembled(shape, (grid, margin), at_once, random, progress, solve)?, history: None })
}

/// `solver` gives planes of a tile's size. It runs on one at a time, since it takes much memory and all the threads.
pub(super) fn for_local(
    shape: Shape,
    progress: Progress,
    solver: impl Fn(Rect, Progress) -> Result<Vec<Plane>> + Sync,
) -> Result<Vec<Plane>> {
    let (side, margin) = FOR_LOCAL;
    assembled(shape, (grid(shape, side), (margin, margin)), 1, Random::new(0), progress, |tile, _, own| {
        solver(tile, own)
    })
}

fn grid((rows, cols): Shape, side: usize) -> Shape {
    let forced = FORCED_SIDE.load(Ordering::Relaxed);
    let side = if forced == 0 { side } else { forced.max(2 * FADE) };
    (rows.div_ceil(side), cols.div_ceil(side))
}

fn assembled(
    shape: Shape,
    (grid, margin): (Shape, Shape),
    at_once: usize,
    mut random: Random,
    progress: Progress,
    solver: impl Fn(Rect, &mut Random, Progress) -> Result<Vec<Plane>> + Sync,
) -> Result<Vec<Plane>> {
    let (mut planes, cells) = (Vec::new(), Rect::of(shape).cells(grid).collect::<Vec<_>>());
    let shown = |own: &Rect| own.grown((FADE / 2, FADE / 2), shape);
    let solved = |own: &Rect| shown(own).grown(margin, shape);
    let batches = cells.chunks(at_once);
    for (index, batch) in batches.clone().enumerate() {
        let progress = progress.nth(index, batches.len());
        let solve = |(own, mut random): (&Rect, Random)| solver(solved(own), &mut random, progress);
        let tasks: Vec<(&Rect, Random)> = batch.iter().map(|own| (own, random.split())).collect();
        for (own, tile) in batch.iter().zip(tasks.into_par_iter().map(solve).collect::<Result<Vec<_>>>()?) {
            planes.resize_with(tile.len(), || Plane::new(shape));
            planes.iter_mut().zip(&tile).for_each(|(whole, tile)| fade_in(whole, tile, solved(own), shown(own)));
        }
        progress.report(1, 1)?;
    }
    Ok(planes)
}

/// Lays the `shown` part of a tile over the tiles above it and to its left.
fn fade_in(whole: &mut Plane, tile: &Plane, solved: Rect, shown: Rect) {
    let fade = |into: usize, start: usize| if start == 0 { 1.0 } else { (into as f32 / FADE as f32).min(1.0) };
    let own = shown.within(solved);
    whole.par_rows().skip(shown.top).take(shown.rows).enumerate().for_each(|(y, row)| {
        for (x, (old, new)) in row[shown.xs()].iter_mut().zip(&tile.row(own.top + y)[own.xs()]).enumerate() {
            *old += fade(y, shown.top) * fade(x, shown.left) * (new - *old);
        }
    });
}
