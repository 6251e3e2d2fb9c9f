//! Improving a kernel by the trained step, at one scale or from coarse to fine.

mod step;

use std::f32::consts::SQRT_2;

pub use step::{Opinion, Step, step};

use crate::blur::kernel::{centred, extent, identity, normalise, reframe, rescaled, support_offset};
use crate::image::filter::gaussian;
use crate::image::{Plane, Shape};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::{Pyramid, steps_down, window_at, zoom};
use crate::search::{Request, Snapshot};

/// Taps below this share of the peak are dropped between steps.
const FAINT: f32 = 0.015;
/// A window is larger than its kernel by this factor and this many pixels, so that the kernel can grow.
const ROOM: (f32, f32) = (1.15, 9.0);
/// A kernel is not followed to a level where it is longer than this. The step has seen none, and they cost much.
const LONGEST: f32 = 84.0;
/// A part is at least this many windows wide.
const WINDOWS: usize = 4;

/// A kernel at a level of the √2 pyramid.
#[derive(Clone)]
pub struct Guess {
    pub kernel: Plane,
    pub level: usize,
}

/// How many steps are made at each level and at the last, and on parts of what side.
#[derive(Clone, Copy)]
pub struct Pace {
    pub climbing: (usize, usize),
    pub finishing: (usize, usize),
}

impl Guess {
    /// No blur, at the level where the photo's shorter side is about `side`, or where the largest kernel is small.
    pub fn blank(pyramid: &Pyramid, side: f32, request: Request) -> Self {
        let (rows, cols) = pyramid.shape();
        let level = (rows.min(cols) as f32 / side).log(SQRT_2).round() as usize;
        let level = level.min(steps_down(request.largest((rows, cols)), SQRT_2, 7.0));
        let level = level.max(usize::from(rows.min(cols) >= 32));
        Self { kernel: gaussian(&identity((5, 5)), 0.5), level }
    }

    /// At the finest level at which it is no longer than `length`.
    pub fn within(&self, length: f32) -> Self {
        let levels = steps_down(extent(&self.kernel), SQRT_2, length);
        let kernel =
            if levels > 0 { rescaled(&self.kernel, zoom(levels), self.kernel.shape()) } else { self.kernel.clone() };
        Self { kernel, level: self.level + levels }
    }

    /// At full size, centred, and within the bound.
    pub fn full_size(&self, pyramid: &Pyramid, request: Request) -> Plane {
        let (kernel, factor) = (tidied(&self.kernel), 1.0 / zoom(self.level));
        let side = |length: usize| ((length + 2) as f32 * factor) as usize | 1;
        let kernel = centred(&[rescaled(&kernel, factor, (side(kernel.rows), side(kernel.cols)))]).remove(0);
        let (most, (rows, cols)) = (window_at(request.largest(pyramid.shape()), 1.0), extent(&kernel));
        let offset = if rows > most.0 || cols > most.1 { (0, 0) } else { support_offset(&kernel) };
        let mut kernel = reframe(&kernel, offset, most);
        normalise(&mut kernel);
        centred(&[kernel]).remove(0)
    }

    /// Down to the finest level that it fits. `keep` hears of each level.
    pub fn refined(
        mut self,
        pyramid: &Pyramid,
        pace: Pace,
        request: Request,
        mut keep: impl FnMut(Snapshot),
        progress: Progress,
    ) -> Result<Self> {
        let mut growth = 1.0;
        loop {
            let (rows, cols) = extent(&tidied(&self.kernel));
            let last = self.level == 0 || rows.max(cols) as f32 * growth * SQRT_2 > LONGEST;
            let (steps, side) = if last { pace.finishing } else { pace.climbing };
            let (shape, bound) =
                (pyramid.shape_at(zoom(self.level)), window_at(request.largest(pyramid.shape()), zoom(self.level)));
            for done in 1..=steps {
                let given = framed(&self.kernel, std::mem::replace(&mut growth, 1.0), shape);
                let part = pyramid.best_window(zoom(self.level), side.max(WINDOWS * given.rows.max(given.cols)));
                let Step { kernel, restored, .. } = step(&pyramid.plain(zoom(self.level), part), &given, progress)?;
                let kept = (bound.0.min(kernel.rows + 1), bound.1.min(kernel.cols + 1));
                self.kernel = reframe(&kernel, (0, 0), kept);
                normalise(&mut self.kernel);
                if done == steps && request.trace {
                    keep(Snapshot { kernel: self.kernel.clone(), image: restored });
                }
            }
            if last {
                return Ok(self);
            }
            (self.level, growth) = (self.level - 1, growth * SQRT_2);
        }
    }
}

/// Without its faint taps, in a window that just holds the rest.
pub fn tidied(kernel: &Plane) -> Plane {
    let least = FAINT * kernel.max();
    let kernel = kernel.map(|tap| if tap > least { tap } else { 0.0 });
    let (rows, cols) = extent(&kernel);
    reframe(&kernel, support_offset(&kernel), (rows | 1, cols | 1))
}

/// Enlarged by `growth`, in a window that the step takes and that suits a photo of this shape.
pub fn framed(kernel: &Plane, growth: f32, photo: Shape) -> Plane {
    let kernel = tidied(kernel);
    let side = |length: usize, photo: usize| {
        ((ROOM.0 * growth * (length - 1) as f32 + ROOM.1).ceil() as usize)
            .next_multiple_of(8)
            .min((photo / 16 * 8).max(8))
    };
    rescaled(&kernel, growth, (side(kernel.rows, photo.0), side(kernel.cols, photo.1)))
}
