//! A photo that is sharp in one part and has one blur in the rest.

use super::score::Scorer;
use super::varying::grid_for;
use crate::blur::kernel::identity;
use crate::blur::{Blur, Field};
use crate::image::{Interpolation, Plane, Rect, Shape};
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::Pyramid;
use crate::spectral::Periodogram;

/// The side of the part of each half whose spectrum is looked at, at most.
const SIDE: usize = 512;
/// A sharp half is at least this many times as sharp as a blurred one.
const CONTRAST: f32 = 2.0;
/// The restorer falls back this many times as much in a sharp half as in the blurred one.
const DISTRUST: f32 = 1.4;
/// Nodes of the field along the photo's longer side.
const NODES: usize = 17;

/// The dullest half of the photo, if another is much sharper.
pub fn blurred_half(pyramid: &Pyramid) -> Option<Rect> {
    let sharpness = |half: Rect| {
        let middle = pyramid.part(1.0, half.middle((SIDE, SIDE)), Interpolation::Area);
        (half, Periodogram::new(&middle.channels[0], pyramid.noise).sharpness())
    };
    let mut halves: Vec<(Rect, f32)> = halves(pyramid.shape()).into_iter().map(sharpness).collect();
    halves.retain(|half| half.1 > 0.0);
    halves.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (dullest, sharpest) = (halves.first()?, halves.last()?);
    (sharpest.1 > CONTRAST * dullest.1).then_some(dullest.0)
}

/// The kernel in the blurred half, except at the nodes around which the restorer falls back to the photo. None unless
/// it does so clearly more in the other half.
pub fn spared(
    pyramid: &Pyramid,
    kernel: &Plane,
    half: Rect,
    request: Request,
    progress: Progress,
) -> Result<Option<Blur>> {
    let (blur, grid) = (Blur::single(kernel.clone()), grid_for(pyramid.shape(), NODES));
    let scorer = Scorer::new(pyramid, &blur, request);
    let (rows, cols) = pyramid.shape_at(scorer.zoom);
    let fallback = scorer.forecast(&blur, Rect::of((rows, cols)), progress)?.fallback;
    let halves = halves((rows, cols));
    let own = self::halves(pyramid.shape()).iter().position(|&each| each == half).unwrap_or(0);
    let other = halves[own ^ 1];
    if fallback.within(other) < DISTRUST * fallback.within(halves[own]) {
        return Ok(None);
    }
    let kernel_at = |(row, col): Shape| {
        let (y, x) = (row * (rows - 1) / (grid.0 - 1), col * (cols - 1) / (grid.1 - 1));
        let around = Rect::new((y, x), (1, 1)).grown((rows / (grid.0 - 1) / 2, cols / (grid.1 - 1) / 2), (rows, cols));
        // A node's kernel reaches to the next node, so one on the line between the halves counts as sharp.
        let is_sharp = other.grown((2, 2), (rows, cols)).contains(y, x) || fallback.within(around) > 0.5;
        if is_sharp { identity(kernel.shape()) } else { kernel.clone() }
    };
    Ok(Some(Blur::Varying(Field::new(Rect::of(grid).places().map(kernel_at).collect(), grid, pyramid.shape()))))
}

/// Left and right, and top and bottom.
fn halves(shape: Shape) -> Vec<Rect> {
    Rect::of(shape).cells((1, 2)).chain(Rect::of(shape).cells((2, 1))).collect()
}
