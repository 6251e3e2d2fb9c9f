//! The two numbers that scale every weight: how noisy a photo is, and how much contrast it has.

use super::{Plane, Shape};

/// About this many pixels are sampled, and at most four times as many, however large the photo.
const SAMPLES: usize = 60_000;

/// The value below which `share` of `values` lie; zero if there are none. Reorders them.
pub fn quantile(values: &mut [f32], share: f32) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    *values.select_nth_unstable_by(((values.len() - 1) as f32 * share) as usize, f32::total_cmp).1
}

/// An odd stride, so that the samples do not fall in step with JPEG blocks or a colour mosaic.
fn stride((rows, cols): Shape) -> usize {
    (rows * cols / SAMPLES).isqrt() | 1
}

/// Where windows of this side start along a line. They are counted from both ends, so that a mirrored plane has the same.
fn starts(length: usize, side: usize, stride: usize) -> Vec<usize> {
    let count = (length + 1).saturating_sub(side);
    let front = (0..count.div_ceil(2)).step_by(stride);
    front.clone().chain(front.rev().map(|at| count - 1 - at).filter(|at| 2 * at >= count)).collect()
}

/// The 3×3 windows that are sampled of a large plane, side by side. The statistics of this file are the same for both.
pub fn samples(at: impl Fn(Shape) -> f32 + Sync, shape: Shape) -> Plane {
    let sources =
        |length: usize| starts(length, 3, stride(shape)).into_iter().flat_map(|at| at..at + 3).collect::<Vec<_>>();
    let (ys, xs) = (sources(shape.0), sources(shape.1));
    Plane::from_fn((ys.len(), xs.len()), |y, x| at((ys[y], xs[x])))
}

/// The standard deviation of white noise, from the median response to a filter that blurred detail hardly passes:
/// the product of two second differences (Immerkær 1996). `usable` says which pixels may be read.
pub fn noise_level(plane: &Plane, usable: impl Fn(usize, usize) -> bool) -> Option<f32> {
    const MEDIAN_OF_UNIT_NOISE: f32 = 6.0 * 0.6745;
    let bend = |values: &[f32]| values[0] - 2.0 * values[1] + values[2];
    let (mut responses, xs) = (Vec::new(), starts(plane.cols, 3, stride(plane.shape())));
    for y in starts(plane.rows, 3, stride(plane.shape())) {
        let (above, level, below) = (plane.row(y), plane.row(y + 1), plane.row(y + 2));
        for &x in &xs {
            let window = [&above[x..x + 3], &level[x..x + 3], &below[x..x + 3]];
            // A window of one value is a border, a blocked shadow or a drawing, and says nothing of the noise.
            let flat = window.iter().all(|row| row.iter().all(|&value| value == window[0][0]));
            if !flat && (0..3).all(|down| (0..3).all(|across| usable(y + down, x + across))) {
                responses.push(bend(&[bend(window[0]), bend(window[1]), bend(window[2])]).abs());
            }
        }
    }
    // The mean of the middle fifth: a plain median would jump between the few values that 8-bit responses take.
    let last = responses.len().checked_sub(1)?;
    let (low, high) = (2 * last / 5, 3 * last / 5);
    responses.select_nth_unstable_by_key(high, |size| size.to_bits());
    responses[..=high].select_nth_unstable_by_key(low, |size| size.to_bits());
    Some(responses[low..=high].iter().sum::<f32>() / (high + 1 - low) as f32 / MEDIAN_OF_UNIT_NOISE)
}

/// `quantile` of a sample of the pixels.
pub fn quantile_of(plane: &Plane, share: f32) -> f32 {
    let (mut values, stride) = (Vec::new(), stride(plane.shape()));
    let [ys, xs] = [plane.rows, plane.cols].map(|length| {
        let side = if stride > 1 && length > 2 { 3 } else { 1 };
        starts(length, side, stride).into_iter().map(|at| at + side / 2).collect::<Vec<_>>()
    });
    ys.into_iter().for_each(|y| values.extend(xs.iter().map(|&x| plane[(y, x)])));
    quantile(&mut values, share)
}

/// The range of values, leaving out the darkest and the brightest few.
pub fn contrast(plane: &Plane) -> f32 {
    quantile_of(plane, 0.998) - quantile_of(plane, 0.002)
}

#[test]
fn the_samples_of_a_plane_have_its_statistics() {
    for shape in [(1250, 2000), (1700, 2200), (1800, 2200)] {
        let plane = super::testing::random_plane(shape, 0);
        let few = samples(|place| plane[place], shape);
        assert_eq!(noise_level(&few, |_, _| true), noise_level(&plane, |_, _| true));
        assert!((contrast(&few) - contrast(&plane)).abs() < 1e-4);
    }
}
