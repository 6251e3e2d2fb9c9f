//! ADMM's split variables for the derivatives of the scene, and for its being positive.
//!
//! For each derivative `Dx`, only `m = Dx + dual` is stored, with the share `f` of it that shrinkage removes. Then the
//! new dual is `f m`, and the linear step is pulled towards `split - dual = (1 - 2f) m`.

use std::f32::consts::SQRT_2;

use super::Smoothness;
use crate::image::differences::{across, add_across_adjoint, subtract, wrapped_row};
use crate::image::{Plane, Shape};
use crate::prior::{Lanes, power};
use crate::runtime::simd::inlined;
use crate::vectorized;

/// Each split's stiffness, over its term's weight. They set only the speed of convergence.
const FIRST_STIFFNESS: f32 = 12.0;
const SECOND_STIFFNESS: f32 = 25.0;

/// A row of the state holds these shares, and then these values of `m` for each channel.
const SHARES: usize = 3;
const VALUES: usize = 6;
const DOWN: usize = 0;
const ACROSS: usize = 1;
const SECOND: usize = 2;
const DOWN_DOWN: usize = 2;
const ACROSS_ACROSS: usize = 3;
const MIXED: usize = 4;
const LIGHT: usize = 5;

pub(super) struct Splits {
    state: Plane,
    cols: usize,
    smoothness: Smoothness,
    /// The stiffness of the splits for positivity, first and second derivatives.
    pub stiffness: [f32; 3],
    /// Factors on the first term's weight, down and across.
    pub guide: Option<[Plane; 2]>,
}

impl Splits {
    pub fn new((rows, cols): Shape, channels: usize, smoothness: Smoothness, positive: bool) -> Self {
        let scale = 1.0 / (smoothness.range * if channels > 1 { (channels as f32).sqrt() } else { 1.0 });
        let first = (FIRST_STIFFNESS * scale * smoothness.first).max(1e-7);
        // A very sparse prior is there to let lights grow, and they ring below black unless held firmly.
        let stiffness = [
            if positive { (if smoothness.p < 0.6 { 1.0 } else { 0.1 }) * first } else { 0.0 },
            first,
            SECOND_STIFFNESS * scale * smoothness.second,
        ];
        Self {
            state: Plane::new((rows, cols * (SHARES + VALUES * channels))),
            cols,
            smoothness,
            stiffness,
            guide: None,
        }
    }

    /// Takes in a new scene.
    pub fn update(&mut self, scene: &[Plane]) {
        let Self { cols, smoothness, stiffness, ref guide, .. } = *self;
        let threshold = |weight: f32, stiffness: f32| 0.5 * weight / stiffness.max(f32::MIN_POSITIVE);
        let (first, second) = (threshold(smoothness.first, stiffness[1]), threshold(smoothness.second, stiffness[2]));
        let typical = Smoothness::TYPICAL * smoothness.range * (scene.len() as f32).sqrt();
        self.state.update_rows(|y, row| {
            let (shares, values) = row.split_at_mut(SHARES * cols);
            let mut buffer = vec![0.0; (SHARES + 3) * cols];
            let (norms, buffer) = buffer.split_at_mut(SHARES * cols);
            let [down, right, other] = parts(buffer);
            vectorized! {
                for (plane, values) in scene.iter().zip(values.chunks_exact_mut(VALUES * cols)) {
                    let [above, level, below] = [-1, 0, 1].map(|offset| wrapped_row(plane, y, offset));
                    let mut take = inlined(
                        #[inline(always)]
                        |value: usize, share: usize, scale: f32, derivative: &[f32]| {
                            let (shares, norms) = (&shares[share * cols..][..cols], &mut norms[share * cols..][..cols]);
                            for (((moved, share), norm), derivative) in
                                values[value * cols..][..cols].iter_mut().zip(shares).zip(norms).zip(derivative)
                            {
                                *moved = scale * derivative + *moved * share;
                                *norm += *moved * *moved;
                            }
                        },
                    );
                    subtract(below, level, down);
                    across(level, right);
                    take(DOWN, DOWN, 1.0, down);
                    take(ACROSS, ACROSS, 1.0, right);
                    if smoothness.second > 0.0 {
                        other.fill(0.0);
                        add_across_adjoint(right, other);
                        take(ACROSS_ACROSS, SECOND, 1.0, other);
                        subtract(level, above, right);
                        subtract(right, down, other);
                        take(DOWN_DOWN, SECOND, 1.0, other);
                        across(down, other);
                        take(MIXED, SECOND, SQRT_2, other);
                    }
                    values[LIGHT * cols..]
                        .iter_mut()
                        .zip(level)
                        .for_each(|(moved, light)| *moved = light + moved.min(0.0));
                }
                let ([norm_down, norm_across, norm_second], [share_down, share_across, share_second]) =
                    (parts(norms), parts(shares));
                if smoothness.isotropic {
                    norm_down.iter_mut().zip(&*norm_across).for_each(|(down, across)| *down += across);
                }
                shrinkage(
                    norm_down,
                    first,
                    smoothness.p,
                    typical,
                    guide.as_ref().map(|guide| guide[0].row(y)),
                    share_down,
                );
                match smoothness.isotropic {
                    true => share_across.copy_from_slice(share_down),
                    false => shrinkage(
                        norm_across,
                        first,
                        smoothness.p,
                        typical,
                        guide.as_ref().map(|guide| guide[1].row(y)),
                        share_across,
                    ),
                }
                if smoothness.second > 0.0 {
                    shrinkage(norm_second, second, 1.0, typical, None, share_second);
                }
            }
        });
    }

    /// Writes `Σ stiffness Dᵀ (split - dual)` for one channel.
    pub fn pull(&self, channel: usize, out: &mut Plane) {
        let Self { cols, stiffness: [positive, first, second], .. } = *self;
        out.update_rows(|y, out| {
            let mut buffer = vec![0.0; 2 * cols];
            let [inner, bend] = parts(&mut buffer);
            let rows = [-1, 0, 1].map(|offset| wrapped_row(&self.state, y, offset));
            let moved = |row: usize, value: usize| &rows[row][(SHARES + VALUES * channel + value) * cols..][..cols];
            vectorized! {
                let add = inlined(
                    #[inline(always)]
                    |out: &mut [f32], scale: f32, row: usize, value: usize| {
                        for ((out, moved), share) in
                            out.iter_mut().zip(moved(row, value)).zip(&rows[row][value.min(SECOND) * cols..])
                        {
                            *out += moved * (scale - 2.0 * scale * share);
                        }
                    },
                );
                out.iter_mut().zip(moved(1, LIGHT)).for_each(|(out, moved)| *out = positive * moved.abs());
                if second > 0.0 {
                    add(bend, second, 1, ACROSS_ACROSS);
                    across(bend, inner);
                    add(inner, SQRT_2 * second, 0, MIXED);
                    add(inner, -SQRT_2 * second, 1, MIXED);
                    for (row, tap) in [-1.0, 2.0, -1.0].into_iter().enumerate() {
                        add(out, tap * second, row, DOWN_DOWN);
                    }
                }
                add(inner, first, 1, ACROSS);
                add(out, first, 0, DOWN);
                add(out, -first, 1, DOWN);
                add_across_adjoint(inner, out);
            }
        });
    }
}

#[inline(always)]
fn parts<const N: usize>(values: &mut [f32]) -> [&mut [f32]; N] {
    let mut chunks = values.chunks_exact_mut(values.len() / N);
    std::array::from_fn(|_| chunks.next().unwrap_or_default())
}

/// The share of each vector that shrinkage removes, from its squared length. For `p < 1` the threshold falls with the
/// length (Chartrand 2009).
#[inline(always)]
fn shrinkage(squares: &[f32], threshold: f32, p: f32, typical: f32, guide: Option<&[f32]>, shares: &mut [f32]) {
    if p == 1.0 {
        shares.iter_mut().zip(squares).for_each(|(share, square)| *share = threshold / (square + 1e-24).sqrt());
    } else {
        let scale = threshold * typical.powf(1.0 - p);
        for (shares, &squares) in shares.as_chunks_mut().0.iter_mut().zip(squares.as_chunks().0) {
            *shares = (scale * power(Lanes::new(squares) + 1e-24, 0.5 * p - 1.0)).to_array();
        }
    }
    shares.iter_mut().zip(guide.unwrap_or_default()).for_each(|(share, factor)| *share *= factor);
    shares.iter_mut().for_each(|share| *share = share.min(1.0));
}
