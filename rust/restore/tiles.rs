//! Large photos are restored in overlapping tiles, so that the solvers' memory does not grow with them.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::Restored;
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::{Plane, Rect};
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
    let (shape, kernel) = (photo.shape(), blur.kernel_shape());
    let side = match FORCED_SIDE.load(Ordering::Relaxed) {
        0 => (KERNELS_PER_SIDE * kernel.0.max(kernel.1)).clamp(tiling.side, LONGEST),
        forced => forced.max(2 * FADE),
    };
    let grid = (shape.0.div_ceil(side), shape.1.div_ceil(side));
    let mut random = Random::new(seed);
    if grid == (1, 1) || in_one_piece {
        return solver(photo, blur, &mut random, progress);
    }
    let mut channels = vec![Plane::new(shape); photo.channels.len()];
    let cells: Vec<Rect> = Rect::of(shape).cells(grid).collect();
    let shown = |own: &Rect| own.grown((FADE / 2, FADE / 2), shape);
    let margin = |kernel: usize| (tiling.margin * kernel as f32) as usize + FADE;
    let solved = |own: &Rect| shown(own).grown((margin(kernel.0), margin(kernel.1)), shape);
    // The package starts no more threads than there is memory for tiles.
    let batches = cells.chunks(rayon::current_num_threads());
    for (index, batch) in batches.clone().enumerate() {
        let solve = |(own, mut random): (&Rect, Random)| {
            solver(&photo.crop(solved(own)), &blur.crop(solved(own)), &mut random, progress.nth(index, batches.len()))
        };
        let tasks: Vec<(&Rect, Random)> = batch.iter().map(|own| (own, random.split())).collect();
        for (own, tile) in batch.iter().zip(tasks.into_par_iter().map(solve).collect::<Result<Vec<_>>>()?) {
            channels
                .iter_mut()
                .zip(&tile.channels)
                .for_each(|(whole, tile)| fade_in(whole, tile, solved(own), shown(own)));
        }
    }
    Ok(Restored { channels, history: None })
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
