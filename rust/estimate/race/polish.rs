//! The race's last steps, for a kernel from anywhere. The refiner finds a blur's shape more surely under noise, but its
//! kernels are thick. These steps make them exact.

use super::runner::Runner;
use crate::image::Plane;
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::Pyramid;

/// The sides of the parts on which a candidate is polished, and on which the one that was chosen is finished.
pub(super) const SIDE: usize = 352;
const LAST_SIDE: usize = 700;
/// Behind a camera's grain the values are raised to this power. That is halfway to light, which gains as much as all
/// the way, and loses little where there was no curve.
const TOWARDS_LIGHT: f32 = 1.6;

pub fn polished(kernel: &Plane, pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Plane> {
    let mut runner = Runner::holding(kernel, request);
    let part = runner.part(pyramid, request.quality.pick(256, SIDE, 480));
    runner.settle(part.clone(), pyramid, progress)?;
    runner.finish(part, 2, pyramid, progress)?;
    Ok(runner.kernel)
}

/// On a larger part. A small photo has none, and more steps would only fit its noise.
pub fn finished(kernel: &Plane, pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Plane> {
    if pyramid.is_small() {
        return Ok(kernel.clone());
    }
    let mut runner = Runner::holding(kernel, request);
    let mut part = runner.part(pyramid, LAST_SIDE);
    if !request.is_plain_grain {
        let contrast = part.contrast();
        part.channels[0] = part.channels[0].map(|value| value.max(0.0).powf(TOWARDS_LIGHT));
        let gain = contrast / part.contrast().max(1e-6);
        part.channels[0].scale(gain);
    }
    runner.finish(part, request.quality.pick(1, 3, 4), pyramid, progress)?;
    Ok(runner.kernel)
}
