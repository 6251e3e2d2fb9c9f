//! The pass along rows, fused with the transposition.
//!
//! Two real rows `a` and `b` go through one complex transform as `z = a + ib`, and are told apart by symmetry:
//! `A[k] = (Z[k] + conj Z[-k]) / 2` and `B[k] = (Z[k] - conj Z[-k]) / 2i`.

use wide::f32x4;

use super::{Complex, Plan, Spectrum, with_scratch};
use crate::image::Plane;
use crate::vectorized;

/// Rows transformed together. Eight complex values fill a cache line, so the transposition wastes none.
pub const BLOCK: usize = 8;
const PAIRS: usize = BLOCK / 2;

/// Transforms block `index` of the rows into `out`, which holds `BLOCK` values for each line.
pub fn transform(plane: &Plane, index: usize, plan: &Plan, out: &mut [Complex]) {
    let n = plan.len();
    let source = plane.data.chunks(BLOCK * plane.cols).nth(index).unwrap_or(&[]);
    if source.chunks(64).all(|values| values.iter().fold(0, |bits, value| bits | value.to_bits()) == 0) {
        return out.fill(Complex::ZERO);
    }
    with_scratch(PAIRS * n, std::slice::from_ref(plan), |packed, scratch| {
        vectorized! {
            let mut rows = source.chunks(plane.cols);
            for pair in packed.chunks_mut(n) {
                let (inside, padding) = pair.split_at_mut(plane.cols);
                padding.fill(Complex::ZERO);
                match (rows.next(), rows.next()) {
                    (Some(a), Some(b)) => {
                        inside.iter_mut().zip(a).zip(b).for_each(|((z, &a), &b)| *z = Complex::new(a, b))
                    }
                    (Some(a), None) => inside.iter_mut().zip(a).for_each(|(z, &a)| *z = Complex::new(a, 0.0)),
                    _ => inside.fill(Complex::ZERO),
                }
            }
        }
        plan.process_with_scratch(packed, scratch);
        vectorized! {
            let pairs: [&[Complex]; PAIRS] = std::array::from_fn(|pair| &packed[pair * n..][..n]);
            for (k, out) in out.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
                let mirror = if k == 0 { 0 } else { n - k };
                for (pair, out) in pairs.iter().zip(out.as_chunks_mut::<2>().0) {
                    let (z, w) = (pair[k], pair[mirror]);
                    let sum = f32x4::new([z.re, z.im, z.im, z.re]) * f32x4::new([0.5, 0.5, 0.5, -0.5])
                        + f32x4::new([w.re, w.im, w.im, w.re]) * f32x4::new([0.5, -0.5, 0.5, 0.5]);
                    *out = pulp::cast(sum);
                }
            }
        }
    });
}

/// Collects the lines from `first` on out of every block.
pub fn gather_lines(blocks: &[Complex], first: usize, lines: &mut [Complex], length: usize) {
    let (blocks, lines) = (blocks.as_chunks::<BLOCK>().0, lines.as_chunks_mut::<BLOCK>().0);
    let (per_line, count) = (length / BLOCK, lines.len() * BLOCK / length);
    vectorized! {
        for (index, block) in blocks.chunks(blocks.len() / per_line).enumerate() {
            for (line, values) in block[first..][..count].iter().enumerate() {
                lines[line * per_line + index] = *values;
            }
        }
    }
}

/// Inverts block `index` of the rows into `out`, whose rows are `cols` long, and applies the transform's scale.
pub fn invert(lines: &Spectrum, index: usize, plan: &Plan, out: &mut [f32], cols: usize) {
    let n = plan.len();
    let scale = 1.0 / (n * lines.cols) as f32;
    with_scratch(PAIRS * n, std::slice::from_ref(plan), |packed, scratch| {
        vectorized! {
            for k in 0..lines.rows {
                let mirror = if k == 0 { 0 } else { n - k };
                for (pair, &[a, b]) in lines.row(k)[index * BLOCK..][..BLOCK].as_chunks::<2>().0.iter().enumerate() {
                    let sum = f32x4::new([a.re, a.im, a.re, a.im]) * f32x4::new([scale, scale, scale, -scale])
                        + f32x4::new([b.im, b.re, b.im, b.re]) * f32x4::new([-scale, scale, scale, scale]);
                    [packed[pair * n + k], packed[pair * n + mirror]] = pulp::cast::<_, [Complex; 2]>(sum);
                }
            }
        }
        plan.process_with_scratch(packed, scratch);
        vectorized! {
            for (rows, pair) in out.chunks_mut(2 * cols).zip(packed.chunks(n)) {
                let (a, b) = rows.split_at_mut(cols);
                if b.is_empty() {
                    a.iter_mut().zip(pair).for_each(|(a, z)| *a = z.re);
                }
                a.iter_mut().zip(b).zip(pair).for_each(|((a, b), z)| (*a, *b) = (z.re, z.im));
            }
        }
    });
}
