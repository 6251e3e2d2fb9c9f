//! Saturated highlights. The network errs upwards above white, where no picture shows its error, and Richardson-Lucy does
//! not. So the network gives a highlight's shape, and its light is capped at the solver's estimate.

use crate::image::Plane;
use crate::image::filter::box_sum;
use crate::observe::Curve;

/// A scene with a code above this has saturated highlights.
const SATURATED: f32 = 1.25;
/// The solver leaves a highlight's light within so many pixels of it.
const REACH: usize = 6;

pub fn any(scene: &[Plane]) -> bool {
    scene.iter().any(|codes| codes.max() > SATURATED)
}

/// Dims what is above white, but not below it, until each place has no more light than in the solver's scene.
pub fn dim(codes: &mut Plane, solved: &Plane, curve: Curve) {
    let around = |light: Plane| box_sum(&light, (REACH, REACH));
    let spare = around(codes.zip(solved, |code, solved| curve.light(code) - curve.light(solved)));
    let above = around(codes.map(|code| (curve.light(code) - 1.0).max(0.0)));
    let kept = spare.zip(&above, |spare, above| (1.0 - spare / above.max(1e-6)).clamp(0.0, 1.0));
    codes
        .update(&kept, |code, kept| if code > 1.0 { curve.code(1.0 + kept * (curve.light(code) - 1.0)) } else { code });
}
