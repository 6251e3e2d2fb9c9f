//! Changing the size of a plane.

use super::{Plane, Rect, Shape};
use crate::runtime::simd::add_scaled;
use crate::vectorized;

#[derive(Clone, Copy, PartialEq)]
pub enum Interpolation {
    /// The mean over each new pixel's area.
    Area,
    /// Widened when shrinking, as `Cubic` is, so that it does not alias.
    Linear,
    Cubic,
}

impl Interpolation {
    /// The weight of a source pixel at `distance`, when new pixels are `width` source pixels wide.
    fn weight(self, distance: f32, width: f32) -> f32 {
        let t = distance.abs() / width;
        match self {
            Self::Area => (0.5 * (width + 1.0) - distance.abs()).clamp(0.0, 1.0),
            Self::Linear => (1.0 - t).max(0.0),
            Self::Cubic if t < 1.0 => (1.5 * t - 2.5) * t * t + 1.0,
            Self::Cubic if t < 2.0 => ((-0.5 * t + 2.5) * t - 4.0) * t + 2.0,
            Self::Cubic => 0.0,
        }
    }

    /// For each wanted pixel of a line resized from `from` to `to`, the source pixels and their weights.
    fn taps(self, from: usize, to: usize, wanted: std::ops::Range<usize>) -> Vec<Vec<(usize, f32)>> {
        let ratio = from as f64 / to as f64;
        let width = ratio.max(1.0);
        let taps_at = |index: usize| {
            let centre = (index as f64 + 0.5) * ratio - 0.5;
            let mut taps: Vec<(usize, f32)> = ((centre - 2.0 * width).floor() as isize
                ..=(centre + 2.0 * width).ceil() as isize)
                .map(|at| {
                    (at.clamp(0, from as isize - 1) as usize, self.weight((at as f64 - centre) as f32, width as f32))
                })
                .filter(|&(_, weight)| weight != 0.0)
                .collect();
            let sum: f32 = taps.iter().map(|tap| tap.1).sum();
            taps.iter_mut().for_each(|tap| tap.1 /= sum);
            taps
        };
        wanted.map(taps_at).collect()
    }
}

pub fn resize(plane: &Plane, shape: Shape, interpolation: Interpolation) -> Plane {
    resize_part(plane, shape, Rect::of(shape), interpolation)
}

/// One rectangle of `resize`'s result, without the cost of the rest.
pub fn resize_part(plane: &Plane, shape: Shape, part: Rect, interpolation: Interpolation) -> Plane {
    if shape == plane.shape() {
        return plane.crop(part);
    }
    let down = interpolation.taps(plane.rows, shape.0, part.ys());
    let across = interpolation.taps(plane.cols, shape.1, part.xs());
    let sources = || across.iter().flatten().map(|tap| tap.0);
    let (first, last) = (sources().min().unwrap_or(0), sources().max().unwrap_or(0));
    Plane::from_rows(part.shape(), |y, out| {
        let mut line = vec![0.0; last + 1 - first];
        vectorized! {
            for &(source, weight) in &down[y] {
                add_scaled(&mut line, &plane.row(source)[first..], weight);
            }
        }
        for (out, taps) in out.iter_mut().zip(&across) {
            *out = taps.iter().map(|&(source, weight)| weight * line[source - first]).sum();
        }
    })
}
