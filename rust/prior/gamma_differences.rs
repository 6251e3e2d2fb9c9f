//! The absolute differences from the eight neighbours, after raising values to `1 / gamma` (Gregson et al. 2013).
//! It smooths shadows more than highlights, as suits linear data that will be shown through a gamma curve.

use pulp::Simd;

use super::site::{Offset, SQUARE};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct GammaDifferences {
    pub gamma: f32,
}

impl GammaDifferences {
    #[inline(always)]
    fn encoded<S: Simd>(&self, value: Lanes<S>) -> Lanes<S> {
        value.abs().power(1.0 / self.gamma).copysign(value)
    }
}

impl SiteEnergy for GammaDifferences {
    const READS: &[Offset] = SQUARE;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let here = self.encoded(site.at(0, 0));
        let mut sum = site.constant(0.0);
        for &(down, across) in SQUARE {
            sum += (self.encoded(site.at(down, across)) - here).abs();
        }
        sum
    }
}
