//! `√(Σ (∂yy I)² + 2 (∂xy I)² + (∂xx I)²)` over the channels: the second-order term of the warm start.

use super::site::{CURVATURE, curvature};
use super::{Lanes, SiteEnergy, View};

pub struct Hessian;

impl SiteEnergy for Hessian {
    const READS: &[(isize, isize)] = CURVATURE;
    const JOINT: bool = true;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let mut sum = Lanes::ZERO;
        for channel in 0..site.channels() {
            let [down, mixed, across] = curvature(|down, across| site.in_channel(channel, down, across));
            sum += down * down + 2.0 * mixed * mixed + across * across;
        }
        sum.sqrt()
    }
}
