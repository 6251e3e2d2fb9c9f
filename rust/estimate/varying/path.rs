//! From one kernel to a camera path with roll, coarse to fine. Patches all over the photo each predict their edges
//! with their own kernel, and one path is fitted to all of them, so a patch with few edges has little say.

use std::f32::consts::SQRT_2;

use rayon::prelude::*;

use super::poses::{Place, Poses};
use crate::blur::kernel::rescaled;
use crate::estimate::Request;
use crate::estimate::auto::{Style, edge_weight, predict, sharpened};
use crate::estimate::canvas::{Canvas, Equations};
use crate::estimate::edges::keep_strong;
use crate::estimate::pyramid::{Pyramid, window_at, zoom};
use crate::image::{Interpolation, Plane, Rect};
use crate::runtime::{Progress, Result};

/// The least side of a patch, and the most patches along a side.
const LEAST_PATCH: usize = 64;
const PATCHES: usize = 6;

/// The path is found on copies of the photo whose diagonals lie between these.
const DIAGONALS: (f32, f32) = (350.0, 1600.0);
/// The angles at the coarsest scale, and how far one step of them moves a corner of the photo.
const ANGLES: usize = 9;
const CORNER_STEP: f32 = 1.5;
/// The fit leaves out shorter gradients, and charges this much for squared taps.
const SHORTEST_EDGE: f32 = 0.04;
const RIDGE: f32 = 0.002;

/// How far the path may stray from the single kernel.
#[derive(Clone, Copy)]
pub struct Start {
    /// See `Poses::around` and `Poses::fit`.
    spread: f32,
    faint: f32,
    /// More ridge for each level above full size, and whether predictions are sharpened.
    ridge: f32,
    shock: bool,
    /// Turns of prediction and fit at each scale.
    iterations: usize,
}

impl Start {
    /// For a kernel that is nearly right everywhere.
    pub const CLOSE: Self = Self { spread: 0.1, faint: 0.45, ridge: 0.003, shock: false, iterations: 3 };
    /// For one that strong roll has worn down to a spike.
    pub const LOOSE: Self = Self { spread: 0.3, faint: 0.25, ridge: 0.01, shock: true, iterations: 6 };
}

/// The path, and the zoom at which it holds.
pub fn trace_path(
    pyramid: &Pyramid,
    kernel: &Plane,
    start: Start,
    request: Request,
    progress: Progress,
) -> Result<(Poses, f32)> {
    let diagonal = (pyramid.shape().0 as f32).hypot(pyramid.shape().1 as f32);
    let level_at = |wanted: f32| ((diagonal / wanted).ln() / SQRT_2.ln()).max(0.0);
    let finest = level_at(DIAGONALS.1).ceil() as usize;
    let coarsest = (level_at(DIAGONALS.0) as usize).max(finest);
    let most = |zoom: f32| {
        let (shape, bound) = (pyramid.shape_at(zoom), window_at(request.largest(pyramid.shape()), zoom));
        (bound.0.min((shape.0 / 2) | 1), bound.1.min((shape.1 / 2) | 1))
    };
    let room = |length: usize, most: usize| {
        (((length as f32 * zoom(coarsest) + ANGLES as f32 * CORNER_STEP) as usize) | 1).min(most)
    };
    let window = (room(kernel.rows, most(zoom(coarsest)).0), room(kernel.cols, most(zoom(coarsest)).1));
    let mut poses = Poses::around(
        &rescaled(kernel, zoom(coarsest), window),
        ANGLES,
        CORNER_STEP / (0.5 * diagonal * zoom(coarsest)),
        start.spread,
    );
    for level in (finest..=coarsest).rev() {
        let (rows, cols) = pyramid.shape_at(zoom(level));
        if level < coarsest {
            poses = poses.enlarged(SQRT_2, (0.5 * rows as f32, 0.5 * cols as f32), most(zoom(level)));
        }
        let window = poses.window();
        let count = |length: usize, window: usize| (length / window.max(LEAST_PATCH)).clamp(2, PATCHES);
        let cells: Vec<Rect> = Rect::of((rows, cols)).cells((count(rows, window.0), count(cols, window.1))).collect();
        let iterations = start.iterations;
        for iteration in 0..iterations {
            let remaining = level as f32 + (iterations - 1 - iteration) as f32 / iterations as f32;
            let patch = |cell: &Rect| -> Result<(Place, Equations)> {
                let place = (
                    cell.top as f32 + 0.5 * (cell.rows as f32 - rows as f32),
                    cell.left as f32 + 0.5 * (cell.cols as f32 - cols as f32),
                );
                let part = cell.grown((window.0 / 2 + 4, window.1 / 2 + 4), (rows, cols));
                let photo = pyramid.part(zoom(level), part, Interpolation::Area);
                let mut canvas = Canvas::new(&photo, 0, window);
                let local = poses.cleaned_kernel_at(place);
                let weight = edge_weight(remaining, Style::GENTLE, pyramid.noise * zoom(level));
                let sharp = predict(&mut canvas, &photo.channels[0], &local, weight, request.quality, progress)?;
                let mut edges = canvas.inner_edges(&if start.shock { sharpened(sharp, weight) } else { sharp }, window);
                keep_strong(&mut edges, SHORTEST_EDGE);
                let mut equations = canvas.equations(&edges, window);
                equations.add_ridge((RIDGE + start.ridge * level as f32) * equations.power());
                Ok((place, equations))
            };
            let patches: Vec<(Place, Equations)> = cells.par_iter().map(patch).collect::<Result<_>>()?;
            poses.fit(&patches, start.faint, progress)?;
            poses.level();
            progress.nth(coarsest - level, coarsest - finest + 1).report(iteration + 1, iterations)?;
        }
    }
    Ok((poses, zoom(finest)))
}
