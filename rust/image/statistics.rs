//! The two numbers that scale every weight: how noisy a photo is, and how much contrast it has.

use super::Plane;

/// About this many pixels are sampled, however large the photo.
const SAMPLES: usize = 100_000;

/// The value below which `share` of `values` lie; zero if there are none. Reorders them.
pub fn quantile(values: &mut [f32], share: f32) -> f32 {
    if values.is_empty() {
        return 0.0;
    }
    *values.select_nth_unstable_by(((values.len() - 1) as f32 * share) as usize, f32::total_cmp).1
}

/// An odd stride, so that the samples do not fall in step with JPEG blocks or a colour mosaic.
fn stride(plane: &Plane) -> usize {
    (plane.data.len() / SAMPLES).isqrt() | 1
}

/// The standard deviation of white noise, from the median response to a filter that blurred detail hardly passes:
/// the product of two second differences (Immerkær 1996). `usable` says which pixels may be read.
pub fn noise_level(plane: &Plane, usable: impl Fn(usize, usize) -> bool) -> Option<f32> {
    const TAPS: [f32; 3] = [1.0, -2.0, 1.0];
    const MEDIAN_OF_UNIT_NOISE: f32 = 6.0 * 0.6745;
    let mut responses = Vec::new();
    for y in (0..plane.rows.saturating_sub(2)).step_by(stride(plane)) {
        for x in (0..plane.cols.saturating_sub(2)).step_by(stride(plane)) {
            let window = || (0..9).map(|index| (index / 3, index % 3));
            // A window of one value is a border, a blocked shadow or a drawing, and says nothing of the noise.
            if window().all(|(dy, dx)| usable(y + dy, x + dx))
                && window().any(|(dy, dx)| plane[(y + dy, x + dx)] != plane[(y, x)])
            {
                responses
                    .push(window().map(|(dy, dx)| TAPS[dy] * TAPS[dx] * plane[(y + dy, x + dx)]).sum::<f32>().abs());
            }
        }
    }
    // The mean of the middle fifth: a plain median would jump between the few values that 8-bit responses take.
    let middle: f32 = (0..9).map(|index| quantile(&mut responses, 0.4 + 0.025 * index as f32)).sum();
    (!responses.is_empty()).then_some(middle / 9.0 / MEDIAN_OF_UNIT_NOISE)
}

/// The range of values, leaving out the darkest and the brightest few.
pub fn contrast(plane: &Plane) -> f32 {
    let rows = (0..plane.rows).step_by(stride(plane));
    let mut values: Vec<f32> = rows.flat_map(|y| plane.row(y).iter().step_by(stride(plane))).copied().collect();
    quantile(&mut values, 0.998) - quantile(&mut values, 0.002)
}
