//! Conjugate gradients (Hestenes and Stiefel 1952).

use crate::image::Plane;

/// Improves `x` towards the solution of `apply(x) = right`, for a symmetric positive `apply`.
pub fn conjugate_gradients(
    x: &mut Plane,
    right: &Plane,
    iterations: usize,
    mut apply: impl FnMut(&Plane) -> Plane,
    mut precondition: impl FnMut(&Plane) -> Plane,
) {
    let mut residual =
        if x.data.iter().all(|&value| value == 0.0) { right.clone() } else { right.zip(&apply(x), |a, b| a - b) };
    let (mut direction, mut last) = (Plane::new(x.shape()), f64::INFINITY);
    for _ in 0..iterations {
        let slope = precondition(&residual);
        let size = residual.dot(&slope);
        let carried = (size / last) as f32;
        direction.update(&slope, |direction, slope| slope + carried * direction);
        let response = apply(&direction);
        let length = (size / direction.dot(&response)) as f32;
        if !(length > 0.0 && length.is_finite()) {
            break;
        }
        x.update(&direction, |x, direction| x + length * direction);
        residual.update(&response, |residual, response| residual - length * response);
        last = size;
    }
}
