//! Photon noise, made Gaussian by the generalised Anscombe transform (Xiao et al. 2015, Eq. 22 and 23).

use std::sync::Arc;

use pulp::Simd;

use super::local::Error;
use super::{DataTerm, LocalFit};
use crate::blur::Footprint;
use crate::runtime::Lanes;
use crate::with_simd;

/// The series is exact to six digits while a step changes no pixel's `T²` by more than this share.
const SMALL: f32 = 0.06;

/// The paper's `2 √(peak z + 3/8 + read²)`, divided by `√(2 peak)`. So its slope is one near mid-grey, and a prior's
/// weight means about the same as with the Gaussian term.
#[derive(Clone, Copy)]
pub struct Anscombe {
    offset: f32,
}

impl Anscombe {
    /// `peak` is the photon count at white, and `read_noise` a standard deviation in photons.
    pub fn new(peak: f32, read_noise: f32) -> Self {
        Self { offset: (0.75 + 2.0 * read_noise * read_noise) / peak }
    }

    /// The foot of the curve. Observed values must be raised to at least this.
    pub fn darkest(self) -> f32 {
        -0.5 * self.offset
    }
}

impl DataTerm for Anscombe {
    #[inline(always)]
    fn stabilise(&self, light: f32) -> f32 {
        (2.0 * light + self.offset).max(0.0).sqrt()
    }

    fn light(&self, stabilised: f32) -> f32 {
        0.5 * (stabilised * stabilised - self.offset)
    }

    fn scaled(&self, gain: f32, _leniency: f32) -> Arc<dyn DataTerm> {
        Arc::new(Self { offset: gain * self.offset })
    }

    fn changes(&self, fit: &LocalFit, at: usize, footprint: &Footprint, step: f32) -> [f32; 2] {
        let quick = if fit.has_clipped { None } else { with_simd!(|simd| by_series(simd, fit, at, footprint, step)) };
        quick.unwrap_or_else(|| fit.changes(at, footprint, step, *self))
    }

    fn proximal(&self, observed: &[f32], anchors: &[f32], stiffness: f32, out: &mut [f32]) {
        // At the minimum, `w (z - observed) = stiffness (anchor - z)`, where `w = 2 / (T(z) (T(z) + T(observed)))`.
        let least = (0.25 * self.offset).sqrt().max(1e-6);
        crate::vectorized! {
            for ((out, &observed), &anchor) in out.iter_mut().zip(observed).zip(anchors) {
                let target = self.stabilise(observed);
                *out = observed;
                for _ in 0..3 {
                    let curve = self.stabilise(*out).max(least);
                    *out = anchor + (observed - anchor) / (1.0 + 0.5 * stiffness * curve * (curve + target));
                }
            }
        }
    }
}

/// The changes with one root for each pixel, and not three. A shift `s` of the blurred value changes the loss by
/// `2s - 2 T(observed) T (√(1 + u) - 1)`, where `u = 2s / T²`. None if some `u` is too large for that root's series.
#[inline(always)]
fn by_series<S: Simd>(simd: S, fit: &LocalFit, at: usize, footprint: &Footprint, step: f32) -> Option<[f32; 2]> {
    // The terms in `u` to its fourth power, without their coefficients.
    let [mut first, mut second, mut third, mut fourth, mut largest] = [Lanes::splat(simd, 0.0); 5];
    let least = Lanes::splat(simd, 1e-12);
    fit.for_each_run(
        simd,
        at,
        footprint,
        #[inline(always)]
        |tap, residual, target| {
            let (square, doubled) = (target.fused(target, residual + residual).max(least), tap * (2.0 * step));
            let inverse = square.inverse_root();
            let share = doubled * inverse;
            let (u, pull) = (share * inverse, share * target);
            let (squared, bend) = (u * u, pull * u);
            (first, second) = (first + (doubled - pull), second + bend);
            (third, fourth) = (pull.fused(squared, third), bend.fused(squared, fourth));
            largest = largest.max(squared);
        },
    );
    let (odd, even) = ((first - third * 0.125).sum(), (second * 0.25 + fourth * (5.0 / 64.0)).sum());
    (simd.reduce_max_f32s(largest.values) < SMALL * SMALL).then_some([even + odd, even - odd])
}

impl Error for Anscombe {
    /// `T(observed + r)² = T(observed)² + 2r`.
    #[inline(always)]
    fn of<S: Simd>(self, residual: Lanes<S>, target: Lanes<S>) -> Lanes<S> {
        (target * target + residual + residual).max(target.constant(0.0)).sqrt() - target
    }
}
