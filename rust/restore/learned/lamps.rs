//! How bright lamps are. The network errs upwards above white, where no picture shows its error, and the solver does
//! not. So the network gives a lamp's shape, and the solver its light.

use crate::image::Plane;
use crate::image::filter::box_sum;
use crate::observe::Curve;

/// A scene with a code above this has lamps.
const LAMP: f32 = 1.25;
/// The solver leaves a lamp's light within so many pixels of it.
const REACH: usize = 6;

pub fn has_lamps(scene: &[Plane]) -> bool {
    scene.iter().any(|codes| codes.max() > LAMP)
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
