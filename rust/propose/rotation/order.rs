//! A first path for a kernel, which does not say in what order its taps were drawn.

use crate::blur::kernel::taps;
use crate::blur::path::{Path, time_of};
use crate::image::Plane;

/// The kernel's light is divided among so many points.
const POINTS: usize = 64;

type Point = (f32, f32);

/// Without roll, along the shortest way through the kernel's light.
pub fn path_through(kernel: &Plane) -> Path {
    let (mut points, mut light) = (Vec::new(), 0.5);
    for (down, across, tap) in taps(kernel) {
        light += tap * POINTS as f32;
        points.resize(light as usize, (down, across));
    }
    shorten(&mut points);
    let knot = |knot: usize| {
        // Neighbours are averaged, since the way zigzags across a thick trail.
        let middle = (time_of(knot) + 0.5).clamp(0.0, 1.0) * (points.len() as f32 - 1.0);
        let weighted = points
            .iter()
            .enumerate()
            .map(|(index, point)| ((1.0 - (index as f32 - middle).abs() / 3.0).max(0.0), point));
        let sum = weighted.fold([0.0, 0.0, 1e-6], |sum, (weight, (y, x))| {
            [sum[0] + weight * y, sum[1] + weight * x, sum[2] + weight]
        });
        [sum[0] / sum[2], sum[1] / sum[2], 0.0]
    };
    Path { knots: std::array::from_fn(knot), stretch: 0.0 }
}

/// Reverses stretches of an open route for as long as that makes it shorter (Croes 1958).
fn shorten(points: &mut [Point]) {
    let gap = |a: Option<&Point>, b: &Point| a.map_or(0.0, |a| (a.0 - b.0).hypot(a.1 - b.1));
    let mut is_shorter = true;
    while std::mem::take(&mut is_shorter) {
        for (first, last) in (0..points.len()).flat_map(|last| (0..last).map(move |first| (first, last))) {
            let (before, after) = (points[..first].last(), points.get(last + 1));
            let joined = |start: usize, end: usize| gap(before, &points[start]) + gap(after, &points[end]);
            if joined(last, first) < joined(first, last) - 1e-3 {
                points[first..=last].reverse();
                is_shorter = true;
            }
        }
    }
}
