//! Squared residuals (Xiao et al. 2015, Eq. 2).

use std::sync::Arc;

use pulp::Simd;

use super::local::Error;
use super::{DataTerm, LocalFit};
use crate::blur::Footprint;
use crate::runtime::Lanes;

#[derive(Clone, Copy)]
pub struct Gaussian;

impl DataTerm for Gaussian {
    fn is_quadratic(&self) -> bool {
        true
    }

    fn scaled(&self, _gain: f32, _leniency: f32) -> Arc<dyn DataTerm> {
        Arc::new(Self)
    }

    fn changes(&self, fit: &LocalFit, at: usize, footprint: &Footprint, step: f32) -> [f32; 2] {
        fit.changes(at, footprint, step, Self)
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
    fn of<S: Simd>(self, residual: Lanes<S>, _: Lanes<S>) -> Lanes<S> {
        residual
    }
}
