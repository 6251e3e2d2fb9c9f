//! Orthonormal transforms of 8×8 blocks, and of stacks of them.

use std::f32::consts::{FRAC_1_SQRT_2, PI};
use std::sync::LazyLock;

use crate::image::Plane;

pub const SIDE: usize = 8;
pub type Block = [[f32; SIDE]; SIDE];

/// The cosine basis, one function in each row, and its transpose.
pub struct Basis([Block; 2]);

pub static BASIS: LazyLock<Basis> = LazyLock::new(|| {
    let value = |wave: usize, at: usize| {
        let scale = if wave == 0 { 0.5 * FRAC_1_SQRT_2 } else { 0.5 };
        scale * (PI * wave as f32 * (at as f32 + 0.5) / SIDE as f32).cos()
    };
    Basis([block(value), block(|at, wave| value(wave, at))])
});

#[inline(always)]
pub fn block(value: impl Fn(usize, usize) -> f32) -> Block {
    let mut block = [[0.0; SIDE]; SIDE];
    for (y, row) in block.iter_mut().enumerate() {
        for (x, out) in row.iter_mut().enumerate() {
            *out = value(y, x);
        }
    }
    block
}

#[inline(always)]
pub fn read(plane: &Plane, (y, x): (usize, usize)) -> Block {
    let mut block = [[0.0; SIDE]; SIDE];
    for (down, row) in block.iter_mut().enumerate() {
        row.copy_from_slice(&plane.data[(y + down) * plane.cols + x..][..SIDE]);
    }
    block
}

#[inline(always)]
fn product<S: pulp::Simd>(simd: S, a: &Block, b: &Block) -> Block {
    let mut out = [[0.0; SIDE]; SIDE];
    for (out, a) in out.iter_mut().zip(a) {
        for (index, out) in S::as_mut_simd_f32s(out).0.iter_mut().enumerate() {
            for (&a, b) in a.iter().zip(b) {
                *out = simd.mul_add_e_f32s(simd.splat_f32s(a), S::as_simd_f32s(b).0[index], *out);
            }
        }
    }
    out
}

impl Basis {
    #[inline(always)]
    pub fn forward<S: pulp::Simd>(&self, simd: S, block: &Block) -> Block {
        product(simd, &product(simd, &self.0[0], block), &self.0[1])
    }

    #[inline(always)]
    pub fn inverse<S: pulp::Simd>(&self, simd: S, block: &Block) -> Block {
        product(simd, &product(simd, &self.0[1], block), &self.0[0])
    }

    /// The variance of each coefficient, for noise with this autocorrelation, which reaches `SIDE - 1` each way.
    pub fn variances(&self, correlation: &Plane) -> Block {
        let overlap = |wave: usize, lag: usize| {
            let wave = &self.0[0][wave];
            wave.iter().zip(&wave[lag.abs_diff(SIDE - 1)..]).map(|(a, b)| a * b).sum::<f32>()
        };
        block(|down, across| {
            correlation
                .indexed()
                .map(|(y, x, value)| value * overlap(down, y) * overlap(across, x))
                .sum::<f32>()
                .max(0.0)
        })
    }
}

/// The Walsh-Hadamard transform through a stack whose height is a power of two. It is its own inverse.
#[inline(always)]
pub fn hadamard(stack: &mut [Block]) {
    let mut half = 1;
    while half < stack.len() {
        for pair in stack.chunks_exact_mut(2 * half) {
            let (first, second) = pair.split_at_mut(half);
            for (a, b) in
                first.as_flattened_mut().as_flattened_mut().iter_mut().zip(second.as_flattened_mut().as_flattened_mut())
            {
                (*a, *b) = (FRAC_1_SQRT_2 * (*a + *b), FRAC_1_SQRT_2 * (*a - *b));
            }
        }
        half *= 2;
    }
}
