//! Keeping a scene above its floor, which is zero or the background, without changing how much light it has.

use super::problem::Problem;
use crate::blur::Operator;
use crate::image::filter::box_sum;
use crate::image::{Plane, Shape};

/// Of `restore_flux`. Fewer leave the background's mean a little low, and more add noise.
const FLUX_STEPS: usize = 5;

/// What each pixel lacks to its floor is taken from the pixels within `reach`, in proportion to what they hold.
pub fn settle(scene: &mut Plane, floor: &Plane, reach: Shape) {
    let mut above = scene.zip(floor, |value, floor| value - floor);
    if above.min() >= 0.0 {
        return;
    }
    let held = box_sum(&above.map(|value| value.max(0.0)), reach);
    let asked = above.zip(&held, |value, held| (-value / held.max(1e-9)).clamp(0.0, 1.0));
    above.update(&box_sum(&asked, reach), |value, share| value.max(0.0) * (1.0 - share).clamp(0.0, 1.0));
    *scene = above.zip(floor, |above, floor| above + floor);
}

/// Least squares give too much light to a star that is still too wide, and a prior takes some away. These steps of
/// Richardson (1972) and Lucy (1974) on the light `u` above the floor, `u *= 1 - Kᵀ(residual / (Ku + noise))`, give each
/// source the flux that the photo shows.
pub fn restore_flux(Problem { photo, blur, settings }: &Problem, scene: &mut [Plane], floors: &[Plane]) {
    let (mut operator, noise) = (Operator::new(blur, photo.shape()), photo.noise_level());
    for _ in 0..FLUX_STEPS {
        let residuals = photo.residuals(scene, &mut operator);
        for (channel, ((plane, floor), mut residual)) in scene.iter_mut().zip(floors).zip(residuals).enumerate() {
            let mut trusted = residual.clone();
            photo.keep_trusted(settings.term, channel, &mut trusted);
            let mut above = plane.zip(floor, |value, floor| value - floor);
            let blurred = operator.apply(&above, channel);
            // Without noise, the transform's rounding sets the least light that can be told.
            let least = noise.max(1e-5 * blurred.max()).max(1e-12);
            residual.update(&blurred, |error, light| error / (light.max(0.0) + least));
            // That already weighs a star's pixels less. The data term's own distrust counts only where it is greater.
            residual.update(&trusted, |share, error| share.abs().min(error.abs() / least).copysign(share));
            above.update(&operator.adjoint(&residual, channel), |light, excess| light * (1.0 - excess).max(0.0));
            *plane = above.zip(floor, |above, floor| above + floor);
        }
    }
}

#[test]
fn a_ringing_star_keeps_its_sum() {
    let ringing = |y: usize, x: usize| (y as f32 - 20.0).hypot(x as f32 - 20.0);
    let mut star = Plane::from_fn((41, 41), |y, x| ringing(y, x).cos() * (-0.9 * ringing(y, x)).exp() + 0.502);
    let before = star.sum();
    assert!(star.min() < 0.45);
    settle(&mut star, &Plane::filled((41, 41), 0.5), (6, 6));
    assert_eq!(star.min(), 0.5);
    assert!((star.sum() - before).abs() < 3e-3);
}
