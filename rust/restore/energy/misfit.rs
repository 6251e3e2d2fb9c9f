//! Whether one blur explains the whole photo. A stamp, a speck of dust or a sharp part has detail that no blurred scene
//! has, and an energy that tries to match it rings far around it.

use crate::blur::{Blur, Operator};
use crate::data::{Photo, Reading};
use crate::image::filter::box_sum;
use crate::image::{Plane, Rect};
use crate::runtime::simd::indicator;

/// The finest detail of the residual may peak at this many times its root mean square. Noise reaches about two, and a
/// slightly wrong kernel four.
const MOST_PEAK: f32 = 5.0;
/// A photo with next to no noise is held to this root mean square.
const LEAST_RESIDUAL: f32 = 0.002;

/// `restored` has the photo's size, so a margin of half a kernel cannot be checked.
pub fn fits_everywhere(photo: &Photo, blur: &Blur, restored: &[Plane]) -> bool {
    let (shape, margin) = (photo.shape(), blur.frame(photo.shape()).corner());
    let inside = |length: usize, margin: usize| length.saturating_sub(2 * margin + 6);
    let inner = Rect::of(shape).middle((inside(shape.0, margin.0), inside(shape.1, margin.1)));
    if inner.area() == 0 {
        return true;
    }
    let scene: Vec<Plane> = restored.iter().map(|plane| blur.first_scene(plane)).collect();
    let mut power = Plane::new(shape);
    for (channel, mut residual) in photo.residuals(&scene, &mut Operator::new(blur, shape)).into_iter().enumerate() {
        if let Some(readings) = &photo.readings {
            residual.update(&readings[channel], |error, reading| indicator(reading == Reading::Measured) * error);
        }
        residual.update(&box_sum(&residual, (1, 1)), |error, around| error - around / 9.0);
        power.update(&residual, |sum, fine| sum + fine * fine / restored.len() as f32);
    }
    let local = box_sum(&power, (1, 1)).crop(inner).map(|sum| sum / 9.0);
    local.max() <= MOST_PEAK.powi(2) * local.mean().max(LEAST_RESIDUAL.powi(2))
}
