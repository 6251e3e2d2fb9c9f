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
        Self::from_rows(shape, depth, |_, _| ())
    }

    /// `fill` is given each row, from its first pixel on, as zeros.
    pub(super) fn from_rows(shape: Shape, depth: usize, fill: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let values = Plane::from_rows((shape.0 + 2, (shape.1 + 2) * depth), |rimmed, row| {
            if (1..=shape.0).contains(&rimmed) {
                fill(rimmed - 1, &mut row[depth..]);
            }
        });
        Self { shape, depth, values }
    }

    /// The planes in the top left corner. Their edge is repeated over the rest and over the rim.
    pub(super) fn of(planes: &[&Plane], shape: Shape) -> Self {
        let (depth, cols) = (planes.len(), planes[0].cols);
        let values = Plane::from_rows((shape.0 + 2, (shape.1 + 2) * depth), |y, row| {
            for (left, run) in (0..cols).step_by(RUN).zip(row[depth..].chunks_mut(RUN * depth)) {
                for (index, plane) in planes.iter().enumerate() {
                    let source = &plane.row(y.saturating_sub(1).min(plane.rows - 1))[left..];
                    run.chunks_exact_mut(depth).zip(source).for_each(|(pixel, &value)| pixel[index] = value);
                }
            }
            row.copy_within(depth..2 * depth, 0);
            (cols + 1..shape.1 + 2).for_each(|x| row.copy_within(cols * depth..(cols + 1) * depth, x * depth));
        });
        Self { shape, depth, values }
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
        let Self { shape: (rows, cols), depth, .. } = *self;
        let near = |at: usize, length: usize| at.saturating_sub(reach)..(at + reach + 1).min(length);
        Self::from_rows(self.shape, depth, |y, out| {
            let mut sums = vec![0.0; cols * depth];
            vectorized! {
                for other in near(y, rows) {
                    add_scaled(&mut sums, self.row(other), 1.0 / near(y, rows).len() as f32);
                }
                for (x, pixel) in out.chunks_exact_mut(depth).take(cols).enumerate() {
                    for other in near(x, cols) {
                        add_scaled(pixel, &sums[other * depth..], 1.0 / near(x, cols).len() as f32);
                    }
                }
            }
        })
    }

    /// The planes of twice the size, cut to `shape`, whose 2×2 blocks are the first `count` fours of the features.
    pub(super) fn unfolded(&self, count: usize, shape: Shape) -> Vec<Plane> {
        let plane = |index: usize| {
            Plane::from_rows(shape, |y, out| {
                let (own, (pairs, odd)) = (&self.row(y / 2)[4 * index + 2 * (y % 2)..], out.as_chunks_mut());
                pairs.iter_mut().zip(own.chunks(self.depth)).for_each(|(pair, own)| *pair = [own[0], own[1]]);
                odd.iter_mut().for_each(|last| *last = own[pairs.len() * self.depth]);
            })
        };
        (0..count).map(plane).collect()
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
