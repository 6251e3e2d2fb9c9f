//! Blur that changes over the frame: roll, and parts that are sharp.

mod path;
mod poses;

use rayon::prelude::*;

use super::auto::{Trial, contradicts, is_sharp};
use super::pyramid::Pyramid;
use super::{Request, pyramid::window_at};
use crate::blur::kernel::{centred, identity, reframe, rescaled};
use crate::blur::{Blur, Field};
use crate::data::Photo;
use crate::image::{Interpolation, Mask, Plane, Rect, Shape};
use crate::runtime::{Progress, Result, tune};
use crate::spectral::Periodogram;

/// Nodes along the longer side, at most.
const NODES: usize = 9;
/// The side of the parts whose spectra are looked at, at most.
const SIDE: usize = 384;

fn grid_for(shape: Shape, longer: usize) -> Shape {
    let nodes = |length: usize| ((longer - 1) * length).div_ceil(shape.0.max(shape.1)) + 1;
    (nodes(shape.0), nodes(shape.1))
}

/// The spectrum of the part of the photo around each node of a grid, if it is large enough to have one.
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
pub fn blurred_part(photo: &Photo, request: Request) -> Option<Rect> {
    let (pyramid, (rows, cols)) = (Pyramid::grey(photo, request), photo.shape());
    let grid = grid_for(photo.shape(), NODES);
    let sharp = Mask { rows: grid.0, cols: grid.1, data: spectra(&pyramid, grid).iter().map(is_sharp).collect() };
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

/// One kernel, except at the nodes around which the photo is plainly sharper than that kernel allows.
pub fn spare_sharp_parts(pyramid: &Pyramid, kernel: &Plane) -> Option<Field> {
    let grid = grid_for(pyramid.shape(), 2 * NODES - 1);
    let look = |mut spectrum: Periodogram| {
        let evidence = spectrum.evidence(kernel);
        is_sharp(&spectrum) && (evidence.leak > 0.03 || contradicts(evidence))
    };
    let sharp: Vec<bool> = spectra(pyramid, grid).into_par_iter().map(look).collect();
    let kernels = sharp.iter().map(|&sharp| if sharp { identity(kernel.shape()) } else { kernel.clone() }).collect();
    sharp.contains(&true).then(|| Field::new(kernels, grid, pyramid.shape()))
}

/// The field of a camera that also rolled, if that explains the photo better than one kernel does.
pub fn with_roll(pyramid: &Pyramid, kernel: &Plane, request: Request, progress: Progress) -> Result<Option<Field>> {
    let (rows, cols) = pyramid.shape();
    let (poses, zoom) = path::trace_path(pyramid, kernel, request, progress.part(0.0, 0.8))?;
    // Blending stands in for moving only while neighbouring kernels differ by less than a pixel or so.
    let smear = poses.roll() * rows.max(cols) as f32 * zoom;
    let grid = grid_for((rows, cols), ((smear / tune("P_GRID", 0.6)).ceil() as usize + 1).clamp(3, NODES));
    let small = pyramid.shape_at(zoom);
    let offset =
        |node: usize, nodes: usize, length: usize| (node as f32 / (nodes - 1) as f32 - 0.5) * (length - 1) as f32;
    let local = |(row, col)| poses.cleaned_kernel_at((offset(row, grid.0, small.0), offset(col, grid.1, small.1)));
    let kernels = centred(&Rect::of(grid).places().map(local).collect::<Vec<_>>());
    let field = Field::new(kernels, grid, small);

    let photo = pyramid.part(zoom, Rect::of(small), Interpolation::Area);
    let single = rescaled(kernel, zoom, window_at((kernel.rows + 2, kernel.cols + 2), zoom));
    let margin = (single.rows / 2, single.cols / 2);
    let sparsity = |blur: Blur| Ok(Trial::new(&photo, &blur, pyramid.noise * zoom, progress)?.sparsity(margin));
    let (rolled, plain): (f32, f32) =
        (sparsity(Blur::Varying(field.clone()))?, sparsity(Blur::single(single.clone()))?);
    let count = |length: usize, kernel: usize| (length / (3 * kernel).max(160)).clamp(2, 4);
    let cells: Vec<Rect> = Rect::of(small).cells((count(small.0, single.rows), count(small.1, single.cols))).collect();
    let compare = |cell: &Rect| {
        let mut spectrum = Periodogram::new(&photo.channels[0].crop(*cell), pyramid.noise * zoom);
        spectrum.evidence(&field.at(cell.top + cell.rows / 2, cell.left + cell.cols / 2)).gain
            - spectrum.evidence(&single).gain
    };
    let gain = cells.par_iter().map(compare).collect::<Vec<f32>>().iter().sum::<f32>() / cells.len() as f32;
    if tune("DEBUG", 0.0) > 0.0 {
        eprintln!(
            "roll {:.3} smear {smear:.1} {grid:?} {:?} sparsity {:.4} gain {gain:.4}",
            poses.roll().to_degrees(),
            field.kernels[0].shape(),
            rolled / plain
        );
    }
    if tune("P_FORCE", 0.0) == 0.0 && (rolled / plain).ln() - gain > -tune("P_MARGIN", 0.01) {
        return Ok(None);
    }
    let full = |length: usize, limit: usize| (((length as f32 / zoom) as usize) | 1).min((limit.min(511) - 1) | 1);
    let window = (full(field.kernels[0].rows, rows), full(field.kernels[0].cols, cols));
    let enlarged = |kernel: &Plane| {
        if zoom < 1.0 { rescaled(kernel, 1.0 / zoom, window) } else { reframe(kernel, (0, 0), window) }
    };
    Ok(Some(Field::new(field.kernels.iter().map(enlarged).collect(), grid, (rows, cols))))
}
