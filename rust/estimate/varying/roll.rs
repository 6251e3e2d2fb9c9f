//! The field of a camera that rolled, and the test of it against one kernel.

use rayon::prelude::*;

use super::path::{Start, trace_path};
use super::{NODES, grid_for};
use crate::blur::kernel::{centred, identity, normalise, reframe, rescaled};
use crate::blur::{Blur, Field};
use crate::estimate::Request;
use crate::estimate::auto::{is_borne_out, sparsity};
use crate::estimate::pyramid::{Pyramid, window_at};
use crate::image::{Interpolation, Plane, Rect, Shape};
use crate::runtime::{Progress, Result};
use crate::spectral::Periodogram;

/// With more gain than this in the spectrum, the single kernel is nearly right.
const CLOSE_GAIN: f32 = 0.12;
/// The standard deviation, in pixels, by which roll may move taps from one node to the next. Blending stands in for
/// moving only while that is small.
const SMEAR_PER_NODE: f32 = 0.6;
/// With less than this over the whole frame, the field is one kernel in all but its noise.
const LEAST_SMEAR: f32 = 1.0;
/// A field must score better than one kernel by this much.
const MARGIN: f32 = 0.01;

/// The field that explains the photo better than `kernel` does, if there is one. A kernel that is not `accepted` is
/// only a start, and the field must then stand on its own evidence.
pub fn with_roll(
    pyramid: &Pyramid,
    kernel: &Plane,
    accepted: bool,
    request: Request,
    progress: Progress,
) -> Result<Option<Field>> {
    let shape = pyramid.shape();
    let gain = Periodogram::new(&pyramid.best_part(1.0, 800).channels[0], pyramid.noise).evidence(kernel).gain;
    let start = if gain > CLOSE_GAIN { Start::CLOSE } else { Start::LOOSE };
    let (poses, zoom) = trace_path(pyramid, kernel, start, request, progress.part(0.0, 0.8))?;
    let small = pyramid.shape_at(zoom);
    let smear = poses.roll() * small.0.max(small.1) as f32;
    if smear < LEAST_SMEAR {
        return Ok(None);
    }
    let grid = grid_for(shape, ((smear / SMEAR_PER_NODE).ceil() as usize + 1).clamp(3, NODES));
    let offset =
        |node: usize, nodes: usize, length: usize| (node as f32 / (nodes - 1) as f32 - 0.5) * (length - 1) as f32;
    let local = |(row, col)| poses.cleaned_kernel_at((offset(row, grid.0, small.0), offset(col, grid.1, small.1)));
    let field = Field::new(centred(&Rect::of(grid).places().map(local).collect::<Vec<_>>()), grid, small);

    let rival = if accepted {
        rescaled(kernel, zoom, window_at((kernel.rows + 2, kernel.cols + 2), zoom))
    } else {
        identity((1, 1))
    };
    if !beats(&field, &rival, pyramid, zoom, progress)? {
        return Ok(None);
    }
    let (most, found) = (window_at(request.largest(shape), 1.0), field.kernels[0].shape());
    let window =
        (((found.0 as f32 / zoom) as usize | 1).min(most.0), ((found.1 as f32 / zoom) as usize | 1).min(most.1));
    let enlarged = |kernel: &Plane| {
        let mut kernel =
            if zoom < 1.0 { rescaled(kernel, 1.0 / zoom, window) } else { reframe(kernel, (0, 0), window) };
        normalise(&mut kernel);
        kernel
    };
    Ok(Some(Field::new(field.kernels.iter().map(enlarged).collect(), grid, shape)))
}

/// Scores both as the race does, with the spectrum taken part by part.
fn beats(field: &Field, rival: &Plane, pyramid: &Pyramid, zoom: f32, progress: Progress) -> Result<bool> {
    let (shape, noise) = (pyramid.shape_at(zoom), pyramid.noise * zoom);
    let photo = pyramid.part(zoom, Rect::of(shape), Interpolation::Area);
    let count = |length: usize, kernel: usize| (length / (3 * kernel).max(128)).clamp(2, 4);
    let cells: Vec<Rect> = Rect::of(shape).cells((count(shape.0, rival.rows), count(shape.1, rival.cols))).collect();
    let compare = |cell: &Rect| {
        let spectrum = Periodogram::new(&photo.channels[0].crop(*cell), noise);
        let own = spectrum.evidence(&field.at(cell.top + cell.rows / 2, cell.left + cell.cols / 2));
        (own.gain - spectrum.evidence(rival).gain, is_borne_out(own, spectrum.sharpness()))
    };
    let parts: Vec<(f32, bool)> = cells.par_iter().map(compare).collect();
    if 2 * parts.iter().filter(|part| part.1).count() < parts.len() {
        return Ok(false);
    }
    let gain = parts.iter().map(|part| part.0).sum::<f32>() / parts.len() as f32;
    let margin: Shape = (field.kernels[0].rows / 2, field.kernels[0].cols / 2);
    let trial = |blur: Blur| sparsity(&photo, &blur, noise, margin, progress);
    let sharpening = trial(Blur::Varying(field.clone()))? / trial(Blur::single(rival.clone()))?;
    Ok(gain - sharpening.ln() > MARGIN)
}
