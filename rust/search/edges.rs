//! Choosing the strong edges of a prediction.

use rayon::prelude::*;

use crate::image::Plane;
use crate::runtime::simd::indicator;

/// The length above which each of four directions, 45° apart, still has `count` gradients.
pub fn threshold_by_direction([down, across]: &[Plane; 2], count: usize) -> f32 {
    let mut directions: [Vec<f32>; 4] = Default::default();
    for (&down, &across) in down.data.iter().zip(&across.data) {
        let direction = 2 * usize::from(down * across < 0.0) + usize::from(down.abs() > across.abs());
        directions[direction].push(-(down * down + across * across));
    }
    let nth = |squares: &mut Vec<f32>| {
        (count < squares.len()).then(|| -*squares.select_nth_unstable_by(count, f32::total_cmp).1)
    };
    directions.iter_mut().filter_map(nth).reduce(f32::min).unwrap_or(0.0).sqrt()
}

/// Sets the gradients shorter than `threshold` to zero.
pub fn keep_strong([down, across]: &mut [Plane; 2], threshold: f32) {
    down.par_rows().zip(across.par_rows()).for_each(|(down, across)| {
        crate::vectorized! {
            for (down, across) in down.iter_mut().zip(across) {
                let strong = indicator(*down * *down + *across * *across >= threshold * threshold);
                (*down, *across) = (strong * *down, strong * *across);
            }
        }
    });
}
