//! Fitting a scene into an integer type without losing light, as clipping would.

use crate::data::{Photo, Reading};
use crate::image::filter::dilate;
use crate::image::{Mask, Plane, Rect, Shape};

/// Light moves no further than this many pixels.
const FARTHEST: usize = 4;

/// Moves what lies above `ceiling` to the nearest pixels that have room. Within `reach` of a pixel that the photo itself
/// has clipped, the light is not known, and spreading it would only swell a highlight again.
pub fn spill(scene: &mut [Plane], photo: &Photo, ceiling: f32, reach: Shape) {
    for (channel, plane) in scene.iter_mut().enumerate().filter(|(_, plane)| plane.max() > ceiling) {
        let clipped = photo.readings.as_ref().map(|all| all[channel].map(|reading| reading == Reading::Clipped));
        let unknown = clipped.map_or_else(|| Mask::new(plane.shape()), |clipped| dilate(&clipped, reach));
        for place in Rect::of(plane.shape()).places() {
            if plane[place] > ceiling && !unknown[place] {
                spill_pixel(plane, place, ceiling);
            }
        }
    }
}

fn spill_pixel(plane: &mut Plane, place: Shape, ceiling: f32) {
    let mut excess = std::mem::replace(&mut plane[place], ceiling) - ceiling;
    let room = |value: f32| (ceiling - value).max(0.0);
    for radius in 1..=FARTHEST {
        let window = Rect::new(place, (1, 1)).grown((radius, radius), plane.shape());
        let free: f32 = window.places().map(|near| room(plane[near])).sum();
        let share = if excess < free { excess / free } else { 1.0 };
        window.places().for_each(|near| plane[near] += share * room(plane[near]));
        excess -= free;
        if excess <= 0.0 {
            break;
        }
    }
}

#[test]
fn a_star_keeps_its_sum_under_the_ceiling_and_a_lamp_is_left() {
    let (star, lamp) = ((0, 5), (20, 20));
    let mut scene = [Plane::from_fn((30, 30), |y, x| if [star, lamp].contains(&(y, x)) { 12.0 } else { 0.1 })];
    let seen = Plane::from_fn((30, 30), |y, x| if (y, x) == (22, 20) { 1.0 } else { 0.5 });
    let before = scene[0].sum();
    spill(&mut scene, &Photo::new(vec![seen], &[], 1.0), 1.0, (3, 3));
    assert!((scene[0].sum() - before).abs() < 1e-3);
    assert!(scene[0].indexed().all(|(y, x, value)| value <= 1.0 + 1e-6 || (y, x) == lamp));
    assert_eq!((scene[0][lamp], scene[0][(3, 5)]), (12.0, 0.1));
}
