//! Squared residuals (Xiao et al. 2015, Eq. 2).

use pulp::Simd;

use super::local::Error;
use super::{DataTerm, LocalFit};
use crate::blur::Footprint;

#[derive(Clone, Copy)]
pub struct Gaussian;

impl DataTerm for Gaussian {
    fn stabilise(&self, light: f32) -> f32 {
        light
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn changes(&self, fit: &LocalFit, at: usize, footprint: &Footprint, step: f32, plain: bool) -> [f32; 2] {
        if !plain {
            return fit.changes(at, footprint, step, Self);
        }
        // |r ± step k|² - |r|² = step² |k|² ± 2 step <r, k>: one dot product serves both signs.
        let (square, cross) = (step * step * footprint.power, 2.0 * step * fit.correlate(at, footprint));
        [square + cross, square - cross]
    }

    fn proximal(&self, observed: &[f32], anchors: &[f32], stiffness: f32, out: &mut [f32]) {
        let share = 1.0 / (1.0 + stiffness);
        crate::vectorized! {
            for ((out, observed), anchor) in out.iter_mut().zip(observed).zip(anchors) {
                *out = anchor + share * (observed - anchor);
            }
        }
    }
}

impl Error for Gaussian {
    #[inline(always)]
    fn of<S: Simd>(self, _: S, residual: S::f32s, _: S::f32s) -> S::f32s {
        residual
    }
}
