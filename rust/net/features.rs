//! A picture of feature vectors.

use crate::image::{Plane, Shape};
use crate::runtime::simd::add_scaled;
use crate::vectorized;

/// So many pixels are interleaved at a time, which stay in the nearest cache.
const RUN: usize = 64;

/// The features of a pixel lie side by side, and a rim of one pixel surrounds them all.
pub struct Features {
    pub shape: Shape,
    pub depth: usize,
    pub(super) values: Plane,
}

impl Features {
    /// All zero, as the rim stays.
    pub(super) fn new(shape: Shape, depth: usize) -> Self {
        Self { shape, depth, values: Plane::new((shape.0 + 2, (shape.1 + 2) * depth)) }
    }

    /// The planes in the top left corner. Their edge is repeated over the rest and over the rim.
    pub(super) fn of(planes: &[&Plane], shape: Shape) -> Self {
        let mut features = Self::new(shape, planes.len());
        features.values.update_rows(|y, row| {
            let (depth, cols) = (planes.len(), planes[0].cols);
            for (left, run) in (0..cols).step_by(RUN).zip(row[depth..].chunks_mut(RUN * depth)) {
                for (index, plane) in planes.iter().enumerate() {
                    let source = &plane.row(y.saturating_sub(1).min(plane.rows - 1))[left..];
                    run.chunks_exact_mut(depth).zip(source).for_each(|(pixel, &value)| pixel[index] = value);
                }
            }
            row.copy_within(depth..2 * depth, 0);
            (cols + 1..shape.1 + 2).for_each(|x| row.copy_within(cols * depth..(cols + 1) * depth, x * depth));
        });
        features
    }

    /// Without the rim.
    pub(super) fn row(&self, y: usize) -> &[f32] {
        &self.values.row(y + 1)[self.depth..][..self.shape.1 * self.depth]
    }

    pub(super) fn rectified(&self) -> Self {
        Self { values: self.values.map(|value| value.max(super::LEAK * value)), ..*self }
    }

    /// Over as much of a square around each pixel as lies in the picture.
    pub(super) fn box_means(&self, reach: usize) -> Self {
        let (&Self { shape: (rows, cols), depth, .. }, mut means) = (self, Self::new(self.shape, self.depth));
        let near = |at: usize, length: usize| at.saturating_sub(reach)..(at + reach + 1).min(length);
        means.values.update_rows(|rimmed, out| {
            let Some(y) = rimmed.checked_sub(1).filter(|&y| y < rows) else { return };
            let mut sums = vec![0.0; cols * depth];
            vectorized! {
                for other in near(y, rows) {
                    add_scaled(&mut sums, self.row(other), 1.0 / near(y, rows).len() as f32);
                }
                for (x, pixel) in out[depth..].chunks_exact_mut(depth).take(cols).enumerate() {
                    for other in near(x, cols) {
                        add_scaled(pixel, &sums[other * depth..], 1.0 / near(x, cols).len() as f32);
                    }
                }
            }
        });
        means
    }

    /// The plane of twice the size, cut to `shape`, whose 2×2 blocks are the four features from `4 * index` on.
    pub(super) fn unfolded(&self, index: usize, shape: Shape) -> Plane {
        Plane::from_rows(shape, |y, out| {
            for (pair, pixel) in out.chunks_mut(2).zip(self.row(y / 2).chunks_exact(self.depth)) {
                pair.iter_mut().zip(&pixel[4 * index + 2 * (y % 2)..]).for_each(|(out, &value)| *out = value);
            }
        })
    }

    pub fn plane(&self, index: usize) -> Plane {
        Plane::from_fn(self.shape, |y, x| self.row(y)[x * self.depth + index])
    }

    /// Of each feature, over all pixels.
    pub fn means(&self) -> Vec<f32> {
        let (mut means, share) = (vec![0.0; self.depth], 1.0 / (self.shape.0 * self.shape.1) as f32);
        for pixel in (0..self.shape.0).flat_map(|y| self.row(y).chunks_exact(self.depth)) {
            add_scaled(&mut means, pixel, share);
        }
        means
    }
}
