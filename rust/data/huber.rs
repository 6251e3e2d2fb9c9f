//! Squares for small residuals and straight lines for large ones (Huber 1964), so that an outlier pulls only so hard.

use std::sync::Arc;

use pulp::Simd;

use super::local::Error;
use super::{DataTerm, LocalFit};
use crate::blur::Footprint;
use crate::runtime::Lanes;

/// `r² - max(|r| - corner, 0)²`.
#[derive(Clone, Copy)]
pub struct Huber {
    corner: f32,
}

impl Huber {
    /// In standard deviations. It keeps 95% of the efficiency of least squares under Gaussian noise.
    const CORNER: f32 = 1.345;

    pub fn new(sigma: f32) -> Self {
        Self { corner: Self::CORNER * sigma }
    }
}

impl DataTerm for Huber {
    fn allows_outliers(&self) -> bool {
        true
    }

    fn losses(&self, blurred: &[f32], observed: &[f32], out: &mut [f32]) {
        for ((out, blurred), observed) in out.iter_mut().zip(blurred).zip(observed) {
            let size = (blurred - observed).abs();
            *out = size.min(self.corner) * (2.0 * size - size.min(self.corner));
        }
    }

    fn changes(&self, fit: &LocalFit, at: usize, footprint: &Footprint, step: f32) -> [f32; 2] {
        fit.changes(at, footprint, step, *self)
    }

    fn proximal(&self, observed: &[f32], anchors: &[f32], stiffness: f32, out: &mut [f32]) {
        let (share, most) = (1.0 / (1.0 + stiffness), self.corner / stiffness);
        for ((out, observed), anchor) in out.iter_mut().zip(observed).zip(anchors) {
            *out = anchor + (share * (observed - anchor)).max(-most).min(most);
        }
    }

    fn downweight(&self, _observed: &[f32], residuals: &mut [f32]) {
        residuals.iter_mut().for_each(|residual| *residual = residual.max(-self.corner).min(self.corner));
    }

    fn scaled(&self, gain: f32, leniency: f32) -> Arc<dyn DataTerm> {
        Arc::new(Self { corner: gain * leniency * self.corner })
    }
}

impl Error for Huber {
    #[inline(always)]
    fn of<S: Simd>(self, residual: Lanes<S>, _: Lanes<S>) -> Lanes<S> {
        residual
    }

    #[inline(always)]
    fn change<S: Simd>(self, before: Lanes<S>, after: Lanes<S>) -> Lanes<S> {
        let (corner, before, after) = (before.constant(self.corner), before.abs(), after.abs());
        let (first, last) = (before.min(corner), after.min(corner));
        (last - first) * (last + first) + ((after - last) - (before - first)) * (2.0 * self.corner)
    }
}
