//! Making a scene non-negative without adding light to it, as clipping would.

use crate::image::filter::box_sum;
use crate::image::{Plane, Shape};

/// What each pixel lacks to zero is taken from the pixels within `reach`, in proportion to what they hold.
pub fn settle(scene: &mut Plane, reach: Shape) {
    if scene.min() >= 0.0 {
        return;
    }
    let held = box_sum(&scene.map(|value| value.max(0.0)), reach);
    let asked = scene.zip(&held, |value, held| (-value / held.max(1e-9)).clamp(0.0, 1.0));
    scene.update(&box_sum(&asked, reach), |value, share| value.max(0.0) * (1.0 - share).clamp(0.0, 1.0));
}

#[test]
fn a_ringing_star_keeps_its_sum() {
    let ringing = |y: usize, x: usize| (y as f32 - 20.0).hypot(x as f32 - 20.0);
    let mut star = Plane::from_fn((41, 41), |y, x| ringing(y, x).cos() * (-0.9 * ringing(y, x)).exp() + 0.002);
    let before = star.sum();
    assert!(star.min() < -0.05);
    settle(&mut star, (6, 6));
    assert_eq!(star.min(), 0.0);
    assert!((star.sum() / before - 1.0).abs() < 1e-3);
}
