//! The field of a camera that rolled, if it explains the photo better than one kernel.

use super::path::{place_of, window_for};
use super::race::race;
use super::trial::Trial;
use super::{NODES, grid_for, longer};
use crate::blur::Field;
use crate::blur::kernel::{extent, identity, reframe};
use crate::search::Request;
use crate::search::pyramid::{Pyramid, window_at};
use crate::image::Plane;
use crate::runtime::{Progress, Result};

/// The standard deviation, in pixels, by which roll may move taps from one node to the next. Blending stands in for
/// moving only while that is small.
const SMEAR_PER_NODE: f32 = 0.6;
/// With less than this over the whole frame, the field is one kernel in all but its noise.
const LEAST_SMEAR: f32 = 1.0;
/// A field must score better than one kernel by this much.
const MARGIN: f32 = 0.012;
/// Where one kernel was refused, this share of the photo must bear the field out.
const LEAST_SUPPORT: f32 = 0.7;

/// The field that explains the photo better than `kernel` does, if there is one. A kernel that is not `accepted` is
/// only a start, and the field must then stand on its own evidence.
pub fn with_roll(
    pyramid: &Pyramid,
    kernel: &Plane,
    accepted: bool,
    request: Request,
    progress: Progress,
) -> Result<Option<Field>> {
    let (path, zoom) = race(pyramid, kernel, request, progress.part(0.0, 0.9))?;
    let (path, shape) = (path.balanced().scaled(1.0 / zoom), pyramid.shape());
    let corner = place_of((0.0, 0.0), shape);
    let smear = -2.0 * corner.0.min(corner.1) * path.roll();
    if smear < LEAST_SMEAR {
        return Ok(None);
    }
    // A path that was traced on a smaller copy is no finer than that copy's pixels.
    let doubt = (zoom.powi(-2) - 1.0) / 12.0;
    let (most, room) = (window_at(request.largest(shape), 1.0), path.reach().map(|reach| reach + 3.0 * doubt.sqrt()));
    let kernel_at = |place| {
        let window = window_for(room, place);
        path.widened_at(place, (window.0.min(most.0), window.1.min(most.1)), doubt)
    };

    let trial = Trial::new(pyramid, 1.0, longer(extent(&kernel_at((0.0, 0.0)))).max(longer(extent(kernel))));
    let own = trial.score(kernel_at, progress)?;
    let rival = |_| if accepted { kernel.clone() } else { identity((1, 1)) };
    let stands = accepted || (own.support >= LEAST_SUPPORT && !trial.has_sharp_part(kernel_at));
    if !stands || own.cost + MARGIN > trial.score(rival, progress)?.cost {
        return Ok(None);
    }

    let grid = grid_for(shape, ((smear / SMEAR_PER_NODE).ceil() as usize + 1).clamp(3, NODES));
    let window = kernel_at(corner).shape();
    Ok(Some(Field::from_fn(grid, shape, |pixel| reframe(&kernel_at(place_of(pixel, shape)), (0, 0), window))))
}
