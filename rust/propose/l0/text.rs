//! The kernel of a page. Strokes that are thinner than their blur leave no edges to find at a coarse scale. But most of
//! a page is bare paper, and ink lies on one side of that only (after Pan et al. 2014).

use std::f32::consts::SQRT_2;

use crate::blur::kernel::{identity, mass_offset, reframe, rescaled};
use crate::data::Photo;
use crate::image::filter::gaussian;
use crate::image::{Interpolation, Plane, Rect, quantile, quantile_of, resize};
use crate::observe::pyramid::{Pyramid, window_at, zoom};
use crate::propose::learned::ScaledKernel;
use crate::runtime::{Progress, Result};
use crate::search::canvas::Canvas;
use crate::search::cleanup::Cleanup;
use crate::spectral::Continuation;

/// The sides of the patches and of the last window, the levels above the last, and the iterations at each.
const SIDE: usize = 224;
const WINDOW: usize = 45;
const LEVELS: usize = 4;
const ITERATIONS: usize = 6;
/// The paper is measured in this many cells a side, as the value that is lighter than this share of each.
const CELLS: usize = 3;
const INKED: f32 = 0.9;
/// On a page the mean depth of the ink is at least this many times the paper's own variation.
const EVENNESS: f32 = 2.5;
/// The first l0 weight, for blurred ink of this depth, and the factor by which it falls in each iteration.
const WEIGHT: f32 = 0.06;
const DEPTH: f32 = 0.7;
const DECAY: f32 = 1.07;
const INK_COST: f32 = 3.0;
/// Relative to the edges' power.
const RIDGE: f32 = 0.05;

/// At the level `finest`. None unless the photo looks like a page.
pub fn kernel(pyramid: &Pyramid, finest: usize, progress: Progress) -> Result<Option<ScaledKernel>> {
    let patch = |level: usize| pyramid.plain(zoom(level), pyramid.best_window(zoom(level), SIDE));
    let (rows, cols) = pyramid.shape_at(zoom(finest));
    if rows.min(cols) < 3 * WINDOW {
        return Ok(None);
    }
    let Some(sign) = sign_of_ink(&patch(finest + 1)) else { return Ok(None) };
    let (mut kernel, mut weight, mut gain) = (gaussian(&identity((3, 3)), 0.4), WEIGHT, None);
    for above in (0..=LEVELS).rev() {
        let (window, lit) = (window_at((WINDOW, WINDOW), zoom(above)), patch(finest + above).map(|value| sign * value));
        let mut ink = resize(&paper(&lit), lit.shape(), Interpolation::Linear).zip(&lit, |paper, lit| paper - lit);
        ink.scale(*gain.get_or_insert_with(|| DEPTH / quantile_of(&ink, 0.998).max(0.01)));
        let photo = Photo::plain(vec![ink]);
        let mut canvas = Canvas::new(&photo, 0, window);
        (kernel, canvas.solver.ink_cost) = (rescaled(&kernel, SQRT_2, window), INK_COST);
        for _ in 0..ITERATIONS {
            let mut sharp = canvas.blurred.clone();
            canvas.solver.set_kernel(&kernel);
            canvas.solver.l0(&mut sharp, weight, Continuation { growth: 3.0, limit: 10.0 }, progress)?;
            canvas.refill(&sharp, &photo.channels[0]);
            let edges = canvas.inner_edges(&sharp, window);
            let power = edges.iter().map(|edges| edges.dot(edges) as f32).sum::<f32>();
            kernel = canvas.divided(&edges, RIDGE * power + 1e-9, window);
            Cleanup { faint: 0.05, light: 0.03, speckles: false }.apply(&mut kernel);
            (kernel, weight) = (reframe(&kernel, mass_offset(&kernel), window), weight / DECAY);
        }
    }
    Ok(Some(ScaledKernel { kernel, level: finest }))
}

/// The shade of each cell's paper, if the ink is dark.
fn paper(patch: &Plane) -> Plane {
    let cells = Rect::of(patch.shape()).cells((CELLS, CELLS));
    Plane { rows: CELLS, cols: CELLS, data: cells.map(|cell| quantile(&mut patch.crop(cell).data, INKED)).collect() }
}

/// One for dark ink, minus one for light, and none if the paper is not even.
fn sign_of_ink(patch: &Plane) -> Option<f32> {
    let moment = |plane: &Plane, about: f32, power: i32| {
        plane.map(|value| (value - about).powi(power)).sum() as f32 / plane.data.len() as f32
    };
    let mean = moment(patch, 0.0, 1);
    let sign = if mean < 0.5 && moment(patch, mean, 3) > 0.0 { -1.0 } else { 1.0 };
    let paper = paper(&patch.map(|value| sign * value));
    let shade = moment(&paper, 0.0, 1);
    (shade - sign * mean > EVENNESS * moment(&paper, shade, 2).sqrt()).then_some(sign)
}
