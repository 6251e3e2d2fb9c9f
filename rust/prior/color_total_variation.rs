//! `√(Σ |∇I|²)` over the channels, which makes an edge cheaper where the channels share it.

use super::site::GRADIENT;
use super::{Lanes, SiteEnergy, View};

pub struct ColorTotalVariation;

impl SiteEnergy for ColorTotalVariation {
    const READS: &[(isize, isize)] = GRADIENT;
    const JOINT: bool = true;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let mut sum = Lanes::ZERO;
        for channel in 0..site.channels() {
            let [down, across] = site.gradient_in(channel);
            sum += down * down + across * across;
        }
        sum.sqrt()
    }
}
