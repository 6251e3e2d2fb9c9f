//! Large photos are restored in overlapping tiles, so that the solvers' memory does not grow with them.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::problem::Problem;
use super::uncertainty::{USUAL_ERROR, uncertainty};
use super::{Model, Restored, Settings};
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::{Plane, Rect};
use crate::runtime::{Progress, Random, Result};

/// A tile's side is at most this, or `KERNELS_PER_SIDE` kernels if that is more, so that margins stay a small share.
const SIDE: usize = 1280;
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

pub fn restore(photo: &Photo, blur: &Blur, settings: Settings, progress: Progress) -> Result<Restored> {
    let noise = if let Model::Automatic = settings.model {
        uncertainty(photo, blur, settings)
    } else {
        settings.noise.hypot(USUAL_ERROR * settings.range)
    };
    let settings = Settings { noise, ..settings };
    let (shape, kernel) = (photo.shape(), blur.kernel_shape());
    let side = match FORCED_SIDE.load(Ordering::Relaxed) {
        0 => (KERNELS_PER_SIDE * kernel.0.max(kernel.1)).clamp(SIDE, LONGEST),
        forced => forced.max(2 * FADE),
    };
    let grid = (shape.0.div_ceil(side), shape.1.div_ceil(side));
    let mut random = Random::new(settings.seed);
    // A trace follows one energy, so it needs one problem.
    if grid == (1, 1) || settings.trace {
        return Problem { photo, blur, settings }.solve(&mut random, progress);
    }
    let mut channels = vec![Plane::new(shape); photo.channels.len()];
    for (index, own) in Rect::of(shape).cells(grid).enumerate() {
        let shown = own.grown((FADE / 2, FADE / 2), shape);
        let solved = shown.grown((kernel.0 + FADE, kernel.1 + FADE), shape);
        let problem = Problem { photo: &photo.crop(solved), blur: &blur.crop(solved), settings };
        let tile = problem.solve(&mut random, progress.nth(index, grid.0 * grid.1))?;
        let fade =
            |at: usize, start: usize| if start == 0 { 1.0 } else { ((at - start) as f32 / FADE as f32).min(1.0) };
        for (whole, tile) in channels.iter_mut().zip(&tile.channels) {
            for (y, x) in shown.places() {
                let share = fade(y, shown.top) * fade(x, shown.left);
                whole[(y, x)] += share * (tile[(y - solved.top, x - solved.left)] - whole[(y, x)]);
            }
        }
    }
    Ok(Restored { channels, history: None })
}
