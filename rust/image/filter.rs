//! Small filters in the image domain. Beyond the edge, they see the edge repeated.

use super::{Mask, Plane, Shape};
use crate::runtime::simd::{add_scaled, indicator};
use crate::vectorized;

/// Correlates columns and then rows with centred taps.
fn separable(plane: &Plane, down: &[f32], across: &[f32]) -> Plane {
    let (reach_down, reach) = (down.len() / 2, across.len() / 2);
    Plane::from_rows(plane.shape(), |y, out| {
        let mut line = vec![0.0; plane.cols + 2 * reach];
        vectorized! {
            for (index, &tap) in down.iter().enumerate() {
                add_scaled(
                    &mut line[reach..],
                    plane.row((y + index).saturating_sub(reach_down).min(plane.rows - 1)),
                    tap,
                );
            }
            let (first, last) = (line[reach], line[reach + plane.cols - 1]);
            line[..reach].fill(first);
            line[reach + plane.cols..].fill(last);
            for (index, &tap) in across.iter().enumerate() {
                add_scaled(out, &line[index..], tap);
            }
        }
    })
}

/// Of five taps each way: nearly a Gaussian of one pixel.
pub fn binomial(plane: &Plane) -> Plane {
    let taps = [1.0, 4.0, 6.0, 4.0, 1.0].map(|tap| tap / 16.0);
    separable(plane, &taps, &taps)
}

pub fn gaussian(plane: &Plane, sigma: f32) -> Plane {
    let reach = (3.0 * sigma).ceil() as isize;
    let bell: Vec<f32> = (-reach..=reach).map(|offset| (-0.5 * (offset as f32 / sigma).powi(2)).exp()).collect();
    let sum: f32 = bell.iter().sum();
    let taps: Vec<f32> = bell.iter().map(|tap| tap / sum).collect();
    separable(plane, &taps, &taps)
}

/// Of each pixel and its eight neighbours, with the edge repeated.
pub fn median(plane: &Plane) -> Plane {
    let padded = plane.window_clamped((-1, -1), (plane.rows + 2, plane.cols + 2));
    Plane::from_fn(plane.shape(), |y, x| {
        let mut near: [f32; 9] = std::array::from_fn(|index| padded[(y + index / 3, x + index % 3)]);
        *near.select_nth_unstable_by(4, f32::total_cmp).1
    })
}

/// The sum over a box that reaches `reach` pixels each way.
pub fn box_sum(plane: &Plane, reach: Shape) -> Plane {
    separable(plane, &vec![1.0; 2 * reach.0 + 1], &vec![1.0; 2 * reach.1 + 1])
}

/// Sets every pixel within `reach` of a set one.
pub fn dilate(mask: &Mask, reach: Shape) -> Mask {
    box_sum(&mask.to_plane(), reach).map(|count| count > 0.5)
}

/// Without the bright details that no square of this reach fits into.
pub fn opening(plane: &Plane, reach: usize) -> Plane {
    extreme(&erosion(plane, reach), reach, f32::max)
}

/// The least value within `reach`.
pub fn erosion(plane: &Plane, reach: usize) -> Plane {
    extreme(plane, reach, f32::min)
}

fn extreme(plane: &Plane, reach: usize, pick: impl Fn(f32, f32) -> f32 + Sync) -> Plane {
    let padded =
        plane.window_clamped((-(reach as isize), -(reach as isize)), (plane.rows + 2 * reach, plane.cols + 2 * reach));
    Plane::from_rows(plane.shape(), |y, out| {
        let mut line = padded.row(y).to_vec();
        vectorized! {
            for down in 1..=2 * reach {
                line.iter_mut().zip(padded.row(y + down)).for_each(|(own, &other)| *own = pick(*own, other));
            }
            out.copy_from_slice(&line[..plane.cols]);
            for across in 1..=2 * reach {
                out.iter_mut().zip(&line[across..]).for_each(|(own, &other)| *own = pick(*own, other));
            }
        }
    })
}

/// The 5×5 bilateral filter (Tomasi and Manduchi 1998).
pub fn bilateral(plane: &Plane, spatial_sigma: f32, range_sigma: f32) -> Plane {
    let padded = plane.window_clamped((-2, -2), (plane.rows + 4, plane.cols + 4));
    let range = 0.5 / (range_sigma * range_sigma);
    Plane::from_rows(plane.shape(), |y, out| {
        let mut totals = vec![0.0; plane.cols];
        vectorized! {
            for index in 0..25 {
                let (dy, dx) = (index / 5, index % 5);
                let distance = ((dy as f32 - 2.0).powi(2) + (dx as f32 - 2.0).powi(2)) * 0.5 / spatial_sigma.powi(2);
                let pairs = plane.row(y).iter().zip(&padded.row(y + dy)[dx..]);
                for ((out, total), (centre, neighbour)) in out.iter_mut().zip(&mut totals).zip(pairs) {
                    let weight = decay(distance + range * (centre - neighbour).powi(2));
                    *out += weight * neighbour;
                    *total += weight;
                }
            }
            out.iter_mut().zip(&totals).for_each(|(out, total)| *out /= total);
        }
    })
}

/// `exp(-t)` for `t >= 0` to within 0.01, in a form that vectorises.
#[inline(always)]
fn decay(t: f32) -> f32 {
    (1.0 - t / 32.0).max(0.5).powi(32)
}

/// The second derivative whose sign steers a shock filter.
#[derive(Clone, Copy, PartialEq)]
pub enum Curvature {
    Laplacian,
    AlongGradient,
}

/// One step of `I -= sign(curvature) |∇I| dt` (Osher and Rudin 1990), with the upwind gradient, which never overshoots.
pub fn shock(plane: &Plane, curvature: Curvature, dt: f32) -> Plane {
    let padded = plane.window_clamped((-1, -1), (plane.rows + 2, plane.cols + 2));
    Plane::from_rows(plane.shape(), |y, out| {
        let cols = out.len();
        let [above, level, below] = [0, 1, 2].map(|dy| [0, 1, 2].map(|dx| &padded.row(y + dy)[dx..][..cols]));
        vectorized! {
            for x in 0..cols {
                let (up, left, here, right, down) = (above[1][x], level[0][x], level[1][x], level[2][x], below[1][x]);
                let (dyy, dxx) = (up + down - 2.0 * here, left + right - 2.0 * here);
                let (dy, dx) = (down - up, right - left);
                let dxy = 0.25 * (above[0][x] + below[2][x] - above[2][x] - below[0][x]);
                let along = dx * dx * dxx + 2.0 * dx * dy * dxy + dy * dy * dyy;
                let bend = if curvature == Curvature::Laplacian { dxx + dyy } else { along };
                let sign = indicator(bend != 0.0).copysign(bend);
                // `f32::max` would also look for NaN.
                let larger = |a: f32, b: f32| if a > b { a } else { b };
                let upwind = |a: f32, b: f32| larger(larger(sign * (here - a), sign * (here - b)), 0.0);
                out[x] = here - sign * dt * (upwind(up, down).powi(2) + upwind(left, right).powi(2)).sqrt();
            }
        }
    })
}

/// Spreads each value by exactly `variance`, even one too small for a sampled Gaussian. A negative one sharpens.
pub fn widen(plane: &Plane, variance: f32) -> Plane {
    let passes = (2.0 * variance).ceil().max(1.0);
    let taps = [0.5 * variance / passes, 1.0 - variance / passes, 0.5 * variance / passes];
    (0..passes as usize).fold(plane.clone(), |plane, _| separable(&plane, &taps, &taps))
}

/// The sine window, which fades a line out at both ends before its spectrum is taken.
pub fn bell(length: usize) -> Vec<f32> {
    (0..length).map(|at| (std::f32::consts::PI * (at as f32 + 0.5) / length as f32).sin()).collect()
}
