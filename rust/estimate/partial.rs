//! A photo that is sharp in one part and has one blur in the rest.

use super::score::Scorer;
use super::varying::grid_for;
use crate::blur::kernel::identity;
use crate::blur::{Blur, Field};
use crate::image::{Interpolation, Plane, Rect};
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::Pyramid;
use crate::spectral::Periodogram;

/// The side of the part of each half whose spectrum is looked at, at most.
const SIDE: usize = 512;
/// A sharp half is at least this many times as sharp as a blurred one.
const CONTRAST: f32 = 2.0;
/// Nodes of the field along the photo's longer side.
const NODES: usize = 17;

/// The dullest half of the photo, if another is much sharper.
pub fn blurred_half(pyramid: &Pyramid) -> Option<Rect> {
    let whole = Rect::of(pyramid.shape());
    let sharpness = |half: Rect| {
        let middle = pyramid.part(1.0, half.middle((SIDE, SIDE)), Interpolation::Area);
        (half, Periodogram::new(&middle.channels[0], pyramid.noise).sharpness())
    };
    let mut halves: Vec<(Rect, f32)> = whole.cells((1, 2)).chain(whole.cells((2, 1))).map(sharpness).collect();
    halves.retain(|half| half.1 > 0.0);
    halves.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (dullest, sharpest) = (halves.first()?, halves.last()?);
    (sharpest.1 > CONTRAST * dullest.1).then_some(dullest.0)
}

/// The kernel, except at the nodes around which the restorer falls back to the photo. None if there are none.
pub fn spared(pyramid: &Pyramid, kernel: &Plane, request: Request, progress: Progress) -> Result<Option<Blur>> {
    let (blur, grid) = (Blur::single(kernel.clone()), grid_for(pyramid.shape(), NODES));
    let scorer = Scorer::new(pyramid, &blur, request);
    let (rows, cols) = pyramid.shape_at(scorer.zoom);
    let fallback = scorer.forecast(&blur, Rect::of((rows, cols)), progress)?.fallback;
    let is_sharp = |(row, col): (usize, usize)| {
        let node = Rect::new((row * (rows - 1) / (grid.0 - 1), col * (cols - 1) / (grid.1 - 1)), (1, 1));
        fallback.within(node.grown((rows / (grid.0 - 1) / 2, cols / (grid.1 - 1) / 2), (rows, cols))) > 0.5
    };
    let sharp: Vec<bool> = Rect::of(grid).places().map(is_sharp).collect();
    let kernels = sharp.iter().map(|&sharp| if sharp { identity(kernel.shape()) } else { kernel.clone() }).collect();
    Ok(sharp.contains(&true).then(|| Blur::Varying(Field::new(kernels, grid, pyramid.shape()))))
}
