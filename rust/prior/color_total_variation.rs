//! `√(Σ |∇I|²)` over the channels, which makes an edge cheaper where the channels share it.

use pulp::Simd;

use super::site::{GRADIENT, Offset};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct ColorTotalVariation;

impl SiteEnergy for ColorTotalVariation {
    const READS: &[Offset] = GRADIENT;
    const JOINT: bool = true;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let mut sum = site.constant(0.0);
        for channel in 0..site.channels() {
            let [down, across] = site.channel(channel).gradient();
            sum += down * down + across * across;
        }
        sum.sqrt()
    }
}
