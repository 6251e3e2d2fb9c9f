//! The absolute differences from the eight neighbours, after raising values to `1 / gamma` (Gregson et al. 2013).
//! It smooths shadows more than highlights, as suits linear data that will be shown through a gamma curve.

use super::site::SQUARE;
use super::{Lanes, SiteEnergy, View, power};

pub struct GammaDifferences {
    pub gamma: f32,
}

impl SiteEnergy for GammaDifferences {
    const READS: &[(isize, isize)] = SQUARE;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let encoded = |value: Lanes| power(value.abs(), 1.0 / self.gamma).copysign(value);
        let here = encoded(site.at(0, 0));
        let mut sum = Lanes::ZERO;
        for &(down, across) in SQUARE {
            sum += (encoded(site.at(down, across)) - here).abs();
        }
        sum
    }
}
