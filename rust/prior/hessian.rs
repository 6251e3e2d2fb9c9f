//! `√(Σ (∂yy I)² + 2 (∂xy I)² + (∂xx I)²)` over the channels: the second-order term of the warm start.

use pulp::Simd;

use super::site::{CURVATURE, Offset};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct Hessian;

impl SiteEnergy for Hessian {
    const READS: &[Offset] = CURVATURE;
    const JOINT: bool = true;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let mut sum = site.constant(0.0);
        for channel in 0..site.channels() {
            let [down, mixed, across] = site.channel(channel).curvature();
            sum += down * down + mixed * mixed * 2.0 + across * across;
        }
        sum.sqrt()
    }
}
