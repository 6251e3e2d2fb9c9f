//! A picture of feature vectors.

use super::product::Ending;
use crate::image::{Plane, Shape};
use crate::runtime::simd::add_scaled;
use crate::vectorized;

/// So many pixels are interleaved at a time, which stay in the nearest cache.
const RUN: usize = 64;

/// The features of a pixel lie side by side, and a rim of one pixel surrounds them all.
#[derive(Clone)]
pub struct Features {
    pub(super) shape: Shape,
    pub(super) depth: usize,
    pub(super) values: Plane,
}

impl Features {
    /// `fill` is given each row, from its first pixel on, as zeros. The rim stays zero.
    pub(super) fn from_rows(shape: Shape, depth: usize, fill: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let values = Plane::from_rows((shape.0 + 2, (shape.1 + 2) * depth), |rimmed, row| {
            if (1..=shape.0).contains(&rimmed) {
                fill(rimmed - 1, &mut row[depth..]);
            }
        });
        Self { shape, depth, values }
    }

    /// The planes in the top left corner. Their edge is repeated until the sides are multiples of the first number, and
    /// over the rim if it `repeats`. Zeros make the depth a multiple of the second.
    pub(super) fn of(planes: &[&Plane], multiples: (usize, usize), repeats: bool) -> Self {
        let ((rows, cols), depth) = (planes[0].shape(), planes.len().next_multiple_of(multiples.1));
        let (shape, rim) =
            ((rows.next_multiple_of(multiples.0), cols.next_multiple_of(multiples.0)), usize::from(repeats));
        let values = Plane::from_rows((shape.0 + 2, (shape.1 + 2) * depth), |y, row| {
            if !(1 - rim..=shape.0 + rim).contains(&y) {
                return;
            }
            for (left, run) in (0..cols).step_by(RUN).zip(row[depth..].chunks_mut(RUN * depth)) {
                for (index, plane) in planes.iter().enumerate() {
                    let source = &plane.row(y.saturating_sub(1).min(rows - 1))[left..];
                    run.chunks_exact_mut(depth).zip(source).for_each(|(pixel, &value)| pixel[index] = value);
                }
            }
            row.copy_within(depth..(1 + rim) * depth, 0);
            (cols + 1..=shape.1 + rim).for_each(|x| row.copy_within(cols * depth..(cols + 1) * depth, x * depth));
        });
        Self { shape, depth, values }
    }

    /// Without the rim.
    pub(super) fn row(&self, y: usize) -> &[f32] {
        &self.values.row(y + 1)[self.depth..][..self.shape.1 * self.depth]
    }

    /// As the result of a layer that changes nothing.
    pub(super) fn ended(&self, base: Option<Self>, ending: Ending) -> Self {
        let (multiplies, slope) = (ending.multiplies, ending.slope());
        let rectified = move |value: f32| value.max(slope * value);
        let Some(mut out) = base else { return Self { values: self.values.map(rectified), ..*self } };
        out.values.update(&self.values, move |base, own| rectified(if multiplies { own * base } else { own + base }));
        out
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

    /// The first `count` planes, cut to `shape`. With a `growth` of two, each four features are a plane's 2×2 blocks.
    pub(super) fn planes(&self, count: usize, growth: usize, shape: Shape) -> Vec<Plane> {
        let plane = |index: usize| {
            Plane::from_rows(shape, |y, out| {
                let own = &self.row(y / growth)[(index * growth + y % growth) * growth..];
                if growth == 1 {
                    return out.iter_mut().zip(own.chunks(self.depth)).for_each(|(out, own)| *out = own[0]);
                }
                let (pairs, odd) = out.as_chunks_mut();
                pairs.iter_mut().zip(own.chunks(self.depth)).for_each(|(pair, own)| *pair = [own[0], own[1]]);
                odd.iter_mut().for_each(|last| *last = own[pairs.len() * self.depth]);
            })
        };
        (0..count).map(plane).collect()
    }
}
