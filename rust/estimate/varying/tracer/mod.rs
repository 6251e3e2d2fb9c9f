//! A camera's path as one smooth curve, fitted to the edges of patches all over the photo at once. It needs no part to
//! show a kernel by itself, and is the more exact where the noise is low.

mod fit;
mod patch;
mod path;
mod race;
mod tables;
mod trace;

use self::path::{place_of, window_for};
use super::grid_for_smear;
use crate::blur::Field;
use crate::blur::kernel::reframe;
use crate::image::{Plane, Shape};
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::{Pyramid, window_at};

/// If roll moves taps by less than this many pixels over the whole frame, the field is one kernel but for its noise.
const LEAST_SMEAR: f32 = 1.0;

fn longer((rows, cols): Shape) -> usize {
    rows.max(cols)
}

pub fn field(pyramid: &Pyramid, kernel: &Plane, request: Request, progress: Progress) -> Result<Option<Field>> {
    let (path, zoom) = race::race(pyramid, kernel, request, progress)?;
    let (path, shape) = (path.balanced().scaled(1.0 / zoom), pyramid.shape());
    let corner = place_of((0.0, 0.0), shape);
    let smear = -2.0 * corner.0.min(corner.1) * path.roll();
    // A path that was traced on a smaller copy is no finer than that copy's pixels.
    let doubt = (zoom.powi(-2) - 1.0) / 12.0;
    let (most, room) = (window_at(request.largest(shape), 1.0), path.reach().map(|reach| reach + 3.0 * doubt.sqrt()));
    let kernel_at = |place| {
        let window = window_for(room, place);
        path.widened_at(place, (window.0.min(most.0), window.1.min(most.1)), doubt)
    };
    let window = kernel_at(corner).shape();
    let framed = |pixel| reframe(&kernel_at(place_of(pixel, shape)), (0, 0), window);
    Ok((smear >= LEAST_SMEAR).then(|| Field::from_fn(grid_for_smear(shape, smear), shape, framed)))
}
