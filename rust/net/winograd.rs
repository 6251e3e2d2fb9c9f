//! Convolutions of 3×3 by Winograd's minimal filtering, F(4×4, 3×3) of Lavin and Gray 2016. A tile of 16 pixels takes 36
//! products for each pair of features, and not 144.

use std::ops::Range;

use pulp::Simd;
use rayon::prelude::*;

use super::Features;
use super::convolution::Convolution;
use super::product::{Ending, Finish, Product};
use crate::runtime::Lanes;
use crate::runtime::simd::{MAX_LANES, WIDEST_LANES, add_scaled, prefetch};
use crate::with_widest_simd;

/// The sides of a tile of the result, and of the input that it needs.
const TILE: usize = 4;
const WIDE: usize = 6;
const POINTS: usize = WIDE * WIDE;
/// So many tiles share one pass over the weights.
const BATCH: usize = 24;
/// Takes three taps to the six points.
const TO_POINTS: [[f32; 3]; WIDE] = [
    [1.0 / 4.0, 0.0, 0.0],
    [-1.0 / 6.0, -1.0 / 6.0, -1.0 / 6.0],
    [-1.0 / 6.0, 1.0 / 6.0, -1.0 / 6.0],
    [1.0 / 24.0, 1.0 / 12.0, 1.0 / 6.0],
    [1.0 / 24.0, -1.0 / 12.0, 1.0 / 6.0],
    [0.0, 0.0, 1.0],
];

pub struct Winograd {
    /// By point, input and output.
    weights: Vec<f32>,
    /// Padded with zeros to whole registers.
    bias: Vec<f32>,
}

impl Winograd {
    /// None, unless the window is 3×3, the inputs fill whole registers, and the weights are the same in every run.
    pub fn new(direct: &Convolution) -> Option<Self> {
        let Convolution { side, geometry, weights: taps, bias } = direct;
        (*side == 3 && geometry.inputs.is_multiple_of(MAX_LANES) && geometry.film.is_none()).then(|| {
            let pairs = geometry.inputs * bias.len();
            let mut weights = vec![0.0; POINTS * pairs];
            for (point, weights) in weights.chunks_mut(pairs).enumerate() {
                for (tap, taps) in taps.chunks(pairs).enumerate() {
                    add_scaled(weights, taps, TO_POINTS[point / WIDE][tap / 3] * TO_POINTS[point % WIDE][tap % 3]);
                }
            }
            Self { weights, bias: bias.clone() }
        })
    }

    /// As `Convolution::run`.
    pub fn run(&self, widest: bool, input: &Features, base: Option<Features>, ending: Ending) -> Features {
        let mut out = base.unwrap_or_else(|| Features::from_rows(input.shape, self.bias.len(), |_, _| ()));
        let (inputs, outputs, (rows, cols), width) = (input.depth, out.depth, out.shape, out.values.cols);
        assert_eq!((input.shape, self.weights.len()), (out.shape, POINTS * inputs * outputs));
        let (across, finish) = (cols.div_ceil(TILE), ending.with(&self.bias));
        let is_wide = [inputs, outputs].map(|depth| widest && depth.is_multiple_of(WIDEST_LANES));
        let height = TILE * (BATCH / across).max(1);
        let buffers = || [inputs, outputs].map(|depth| vec![0.0; BATCH * POINTS * depth]);
        let bands = out.values.data[width..][..rows * width].par_chunks_mut(height * width).enumerate();
        bands.for_each_init(buffers, |[spread, products], (band, out)| {
            let (tiles, corner) =
                ((out.len() / width).div_ceil(TILE) * across, |tile| (tile / across * TILE, tile % across * TILE));
            for first in (0..tiles).step_by(BATCH) {
                let batch = first..tiles.min(first + BATCH);
                for (points, (y, x)) in spread.chunks_mut(POINTS * inputs).zip(batch.clone().map(corner)) {
                    with_widest_simd!(is_wide[0], |simd| to_points(simd, input, (band * height + y, x), points));
                }
                for (point, weights) in self.weights.chunks(inputs * outputs).enumerate() {
                    // Meanwhile, a tile of this batch's result and one of the next batch's input come from memory.
                    if point < BATCH {
                        let ((y, x), (top, left)) = (corner(first + point), corner(batch.end + point));
                        prefetch_tile(out, width, (y..y + TILE, x + 1), outputs);
                        let rows = band * height + top..band * height + top + WIDE;
                        prefetch_tile(&input.values.data, input.values.cols, (rows, left + 2), inputs);
                    }
                    let product = Product {
                        input: &spread[point * inputs..],
                        pitch: 0,
                        advance: POINTS * inputs,
                        side: 1,
                        span: inputs,
                        weights,
                        outputs,
                        count: batch.len(),
                        step: POINTS * outputs,
                        finish: None,
                    };
                    product.run(widest, &mut products[point * outputs..]);
                }
                for (points, (y, x)) in products.chunks(POINTS * outputs).zip(batch.map(corner)) {
                    let (tile, cols) = (&mut out[y * width + (x + 1) * outputs..], TILE.min(cols - x));
                    with_widest_simd!(is_wide[1], |simd| to_pixels(simd, points, finish, tile, width, cols));
                }
            }
        });
        out
    }
}

fn prefetch_tile(values: &[f32], pitch: usize, (rows, left): (Range<usize>, usize), depth: usize) {
    rows.filter_map(|y| values.get(y * pitch + left * depth..)?.get(..TILE * depth)).for_each(prefetch);
}

/// Of the tile with this corner. What lies beyond the rim only reaches pixels that are dropped.
#[inline(always)]
fn to_points<S: Simd>(simd: S, input: &Features, (top, left): (usize, usize), points: &mut [f32]) {
    let Features { shape, depth, ref values } = *input;
    let rows: [&[f32]; WIDE] = std::array::from_fn(|down| values.row((top + down).min(shape.0 + 1)));
    let mut columns = [[Lanes::splat(simd, 0.0); WIDE]; WIDE];
    for first in (0..depth).step_by(S::F32_LANES) {
        for (across, column) in columns.iter_mut().enumerate() {
            for (value, row) in column.iter_mut().zip(rows) {
                *value = Lanes::load(simd, &row[(left + across).min(shape.1 + 1) * depth + first..]);
            }
            *column = forward(*column);
        }
        for down in 0..WIDE {
            let [a, b, c, d, e, f] = &columns;
            for (across, value) in forward([a[down], b[down], c[down], d[down], e[down], f[down]]).iter().enumerate() {
                value.store(&mut points[(down * WIDE + across) * depth + first..]);
            }
        }
    }
}

/// `tile` runs from the tile's corner to the end of its band, in rows of this `width`.
#[inline(always)]
fn to_pixels<S: Simd>(simd: S, points: &[f32], finish: Finish, tile: &mut [f32], width: usize, cols: usize) {
    let depth = points.len() / POINTS;
    let mut columns = [[Lanes::splat(simd, 0.0); TILE]; WIDE];
    for first in (0..depth).step_by(S::F32_LANES) {
        for (across, column) in columns.iter_mut().enumerate() {
            let mut values = [Lanes::splat(simd, 0.0); WIDE];
            for (down, value) in values.iter_mut().enumerate() {
                *value = Lanes::load(simd, &points[(down * WIDE + across) * depth + first..]);
            }
            *column = backward(values);
        }
        for (down, row) in (0..TILE).zip(tile.chunks_mut(width)) {
            let [a, b, c, d, e, f] = &columns;
            for (across, sums) in (0..cols).zip(backward([a[down], b[down], c[down], d[down], e[down], f[down]])) {
                finish.apply(sums, first, &mut row[across * depth + first..]);
            }
        }
    }
}

#[inline(always)]
fn forward<S: Simd>([a, b, c, d, e, f]: [Lanes<S>; WIDE]) -> [Lanes<S>; WIDE] {
    let (even, odd, far_even, far_odd) = (e - c * 4.0, d - b * 4.0, e - c, (d - b) * 2.0);
    [(a - c) * 4.0 + far_even, even + odd, even - odd, far_even + far_odd, far_even - far_odd, f - d - far_odd * 2.0]
}

#[inline(always)]
fn backward<S: Simd>([a, b, c, d, e, f]: [Lanes<S>; WIDE]) -> [Lanes<S>; TILE] {
    let (even, odd, far_even, far_odd) = (b + c, b - c, d + e, d - e);
    [a + even + far_even, odd + far_odd * 2.0, even + far_even * 4.0, odd + far_odd * 8.0 + f]
}
