//! `(K - AD(K))²` (Xiao et al. 2015, Eq. 18), where `AD` is one step of anisotropic diffusion (Perona and Malik 1990).
//! It evens out the taps along a trail, and spares the steep drop at its sides.

use super::site::CROSS;
use super::{Lanes, SiteEnergy, View};

/// Differences between taps above this hardly diffuse.
const EDGE: f32 = 0.01;
/// The longest stable step.
const RATE: f32 = 0.25;

pub struct KernelContinuity;

impl SiteEnergy for KernelContinuity {
    const READS: &[(isize, isize)] = CROSS;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let mut flow = Lanes::ZERO;
        for &(down, across) in CROSS {
            let difference = site.at(down, across) - site.at(0, 0);
            flow += RATE * difference / (1.0 + difference * difference * (1.0 / (EDGE * EDGE)));
        }
        flow * flow
    }
}
