//! The pass along rows, fused with the transposition.
//!
//! Two real rows `a` and `b` go through one complex transform as `z = a + ib`, and are told apart by symmetry:
//! `A[k] = (Z[k] + conj Z[-k]) / 2` and `B[k] = (Z[k] - conj Z[-k]) / 2i`.

use super::Complex;
use super::plans::{Plans, with_buffer};
use crate::runtime::simd::weighted_sum;
use crate::vectorized;

/// Rows transformed together. Eight complex values fill a cache line, so the transposition wastes none.
pub const BLOCK: usize = 8;
const PAIRS: usize = BLOCK / 2;

/// Transforms up to `BLOCK` rows of `cols` values into `out`, which holds `BLOCK` values for each line.
pub fn transform(source: &[f32], cols: usize, plans: &Plans, out: &mut [Complex]) {
    let n = plans.length();
    if source.chunks(64).all(|values| values.iter().fold(0, |bits, value| bits | value.to_bits()) == 0) {
        return out.fill(Complex::ZERO);
    }
    with_buffer(PAIRS * n, |packed| {
        vectorized! {
            let mut rows = source.chunks(cols);
            for pair in packed.chunks_mut(n) {
                let (inside, padding) = pair.split_at_mut(cols);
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
        plans.forward(packed);
        vectorized! {
            let pairs: [&[Complex]; PAIRS] = std::array::from_fn(|pair| &packed[pair * n..][..n]);
            for (k, out) in out.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
                let mirror = if k == 0 { 0 } else { n - k };
                for (pair, out) in pairs.iter().zip(out.as_chunks_mut::<2>().0) {
                    let (z, w) = (pair[k], pair[mirror]);
                    let (z, w) = ([z.re, z.im, z.im, z.re], [w.re, w.im, w.im, w.re]);
                    *out = pulp::cast(weighted_sum(z, [0.5, 0.5, 0.5, -0.5], w, [0.5, -0.5, 0.5, 0.5]));
                }
            }
        }
    });
}

/// Inverts a block into `out`, whose rows are `cols` long. It also applies the scale of both passes, for a plane that
/// is `height` rows high.
pub fn invert(block: &[Complex], plans: &Plans, height: usize, out: &mut [f32], cols: usize) {
    let n = plans.length();
    let scale = 1.0 / (n * height) as f32;
    with_buffer(PAIRS * n, |packed| {
        vectorized! {
            let (of_a, of_b) = ([scale, scale, scale, -scale], [-scale, scale, scale, scale]);
            let mut rest = packed.chunks_exact_mut(n);
            let mut pairs: [&mut [Complex]; PAIRS] = std::array::from_fn(|_| &mut rest.next().unwrap_or_default()[..n]);
            for (k, values) in block.as_chunks::<BLOCK>().0.iter().enumerate() {
                let mirror = if k == 0 { 0 } else { n - k };
                for (pair, &[a, b]) in pairs.iter_mut().zip(values.as_chunks::<2>().0) {
                    let sum = weighted_sum([a.re, a.im, a.re, a.im], of_a, [b.im, b.re, b.im, b.re], of_b);
                    [pair[k], pair[mirror]] = pulp::cast::<_, [Complex; 2]>(sum);
                }
            }
        }
        plans.inverse(packed);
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
