//! `(K - AD(K))²` (Xiao et al. 2015, Eq. 18), where `AD` is one step of anisotropic diffusion (Perona and Malik 1990).
//! It evens out the taps along a trail, and spares the steep drop at its sides.

use pulp::Simd;

use super::site::{CROSS, Offset};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

/// Differences between taps above this hardly diffuse.
const EDGE: f32 = 0.01;
/// The longest stable step.
const RATE: f32 = 0.25;

pub struct KernelContinuity;

impl SiteEnergy for KernelContinuity {
    const READS: &[Offset] = CROSS;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let mut flow = site.constant(0.0);
        for &(down, across) in CROSS {
            let difference = site.at(down, across) - site.at(0, 0);
            flow += difference * RATE / (difference * difference * (1.0 / (EDGE * EDGE)) + 1.0);
        }
        flow * flow
    }
}
