//! The network leaves about half of the noise, which shows where the scene is plain. Lee's filter (1980) takes it there.

use crate::image::Plane;
use crate::image::filter::box_sum;

/// The share of the photo's noise that is taken to be left in the finest detail, and the reach of the square over which
/// that detail's power is measured.
const LEFT: f32 = 0.3;
const REACH: usize = 4;

pub fn smooth(channels: &mut [Plane], noise: f32) {
    let detail = |plane: &Plane| plane.zip(&box_sum(plane, (1, 1)), |own, sum| own - sum / 9.0);
    let (details, mut squares) = (channels.iter().map(detail).collect::<Vec<_>>(), Plane::new(channels[0].shape()));
    details.iter().for_each(|detail| squares.update(detail, |sum, own| sum + own * own));
    let expected = (LEFT * noise * (2 * REACH + 1) as f32).powi(2) * channels.len() as f32;
    let shares = box_sum(&squares, (REACH, REACH)).map(|power| expected / power.max(expected + f32::MIN_POSITIVE));
    for (plane, mut detail) in channels.iter_mut().zip(details) {
        detail.update(&shares, |detail, share| detail * share);
        plane.update(&detail, |own, grain| own - grain);
    }
}

#[test]
fn faint_grain_goes_and_texture_stays() {
    let moved = |contrast: f32| {
        let before = crate::image::testing::random_plane((40, 40), 0).map(|value| contrast * (value - 0.5));
        let mut after = [before.clone()];
        smooth(&mut after, 0.01);
        after[0].dot(&after[0]) / before.dot(&before)
    };
    assert!(moved(0.01) < 0.2 && moved(0.5) > 0.99);
}
