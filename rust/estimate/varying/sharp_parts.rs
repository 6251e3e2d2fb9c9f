//! Photos that are blurred in one part and sharp in another.

use rayon::prelude::*;

use super::{NODES, grid_for};
use crate::blur::Field;
use crate::blur::kernel::identity;
use crate::image::{Interpolation, Mask, Plane, Rect, Shape, quantile};
use crate::search::LONGEST;
use crate::search::pyramid::Pyramid;
use crate::spectral::{Evidence, Periodogram};

/// The side of the parts whose spectra are looked at, at most.
const SIDE: usize = 384;
/// A sharp part is at least this many times as sharp as the dull ones.
const CONTRAST: f32 = 3.0;
/// The kernel must be this clear in the blurred part. Roll, too, leaves one part sharp, but fits no one kernel.
const LEAST_GAIN: f32 = 0.08;
/// A part that leaks more than this through a kernel's fringes, and has this much error, was not blurred by it.
const LEAK: f32 = 0.03;
const ERROR: f32 = 0.02;
/// From this `Periodogram::sharpness` on, a part of a photo may be sharp.
const SHARP: f32 = 0.2;
/// With this much error, a part has strong detail that the kernel would have removed.
const CONTRADICTION: f32 = 0.12;

/// Whether the kernel's fringes are plainly in the spectrum. Deep ones need less support than shallow ones, and a
/// photo that looks sharp needs more.
fn is_borne_out(Evidence { support, gain, leak, error, .. }: Evidence, sharpness: f32) -> bool {
    let deep = leak < 0.018 && gain > 0.005 && support > 16.0;
    let shallow = leak < 0.06 && gain > 0.012 && support > 40.0;
    (deep || shallow) && error < CONTRADICTION && sharpness > 0.0 && gain > 0.12 * (sharpness - SHARP)
}

/// The spectrum of the part of the photo around each node of a grid.
fn spectra(pyramid: &Pyramid, grid: Shape) -> Vec<Periodogram> {
    let (rows, cols) = pyramid.shape();
    let reach = ((rows / (grid.0 - 1)).max(32), (cols / (grid.1 - 1)).max(32));
    let around = |&(row, col): &Shape| {
        let node = Rect::new((row * (rows - 1) / (grid.0 - 1), col * (cols - 1) / (grid.1 - 1)), (1, 1));
        let part = node.grown(reach, (rows, cols)).middle((SIDE, SIDE));
        Periodogram::new(&pyramid.part(1.0, part, Interpolation::Area).channels[0], pyramid.noise)
    };
    Rect::of(grid).places().collect::<Vec<_>>().par_iter().map(around).collect()
}

/// The largest rectangle with nothing sharp in it, if a fair part of the photo is sharp and a fair part is not.
pub fn blurred_part(pyramid: &Pyramid) -> Option<Rect> {
    let (rows, cols) = pyramid.shape();
    let grid = grid_for((rows, cols), NODES);
    let levels: Vec<f32> = spectra(pyramid, grid).iter().map(Periodogram::sharpness).collect();
    let dull = quantile(&mut levels.iter().copied().filter(|&level| level > 0.0).collect::<Vec<f32>>(), 0.2);
    let sharp = Mask {
        rows: grid.0,
        cols: grid.1,
        data: levels.iter().map(|&level| level > (CONTRAST * dull).max(0.5 * SHARP)).collect(),
    };
    let spans = |count: usize| (0..count).flat_map(move |start| (start + 2..=count).map(move |end| start..end));
    let blocks = spans(grid.0).flat_map(|ys| spans(grid.1).map(move |xs| Rect::spanning(ys.clone(), xs)));
    let nodes = blocks
        .filter(|block| block.places().all(|node| !sharp[node]))
        .max_by_key(|block| (block.rows - 1) * (block.cols - 1))?;
    let pixels = |nodes: std::ops::Range<usize>, count: usize, length: usize| {
        nodes.start * length / (count - 1)..(nodes.end - 1) * length / (count - 1)
    };
    let part = Rect::spanning(pixels(nodes.ys(), grid.0, rows), pixels(nodes.xs(), grid.1, cols));
    (8 * sharp.count() > sharp.data.len() && 8 * part.area() > rows * cols).then_some(part)
}

/// One kernel, except at the nodes around which the photo is plainly sharper than that kernel allows. Outside the
/// blurred part, the kernel also needs evidence in its favour.
pub fn spare_sharp_parts(pyramid: &Pyramid, kernel: &Plane, blurred: Rect) -> Option<Field> {
    let (shape, grid) = (pyramid.shape(), grid_for(pyramid.shape(), 2 * NODES - 1));
    let sample = pyramid.part(1.0, blurred.middle((2 * SIDE, 2 * SIDE)), Interpolation::Area);
    let fits = kernel.rows <= blurred.rows.min(LONGEST) && kernel.cols <= blurred.cols.min(LONGEST);
    if !fits || Periodogram::new(&sample.channels[0], pyramid.noise).evidence(kernel).gain < LEAST_GAIN {
        return None;
    }
    let look = |(index, spectrum): (usize, Periodogram)| {
        let (evidence, sharpness) = (spectrum.evidence(kernel), spectrum.sharpness());
        let inside = blurred
            .contains(index / grid.1 * (shape.0 - 1) / (grid.0 - 1), index % grid.1 * (shape.1 - 1) / (grid.1 - 1));
        let contradicted = sharpness > 0.5 * SHARP && evidence.leak > LEAK && evidence.error > ERROR;
        (contradicted, contradicted || !(inside || is_borne_out(evidence, sharpness)))
    };
    let (contradicted, sharp): (Vec<bool>, Vec<bool>) =
        spectra(pyramid, grid).into_par_iter().enumerate().map(look).unzip();
    let kernels = sharp.iter().map(|&sharp| if sharp { identity(kernel.shape()) } else { kernel.clone() }).collect();
    (6 * contradicted.iter().filter(|&&contradicted| contradicted).count() > sharp.len())
        .then(|| Field::new(kernels, grid, pyramid.shape()))
}
