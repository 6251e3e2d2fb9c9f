//! `|I_i ∂I_j - I_j ∂I_i|^p`, over both directions and each pair of channels (Xiao et al. 2015, Eq. 19, after Heide et
//! al. 2013). It is zero wherever the hue stays the same.

use super::site::GRADIENT;
use super::{Lanes, SiteEnergy, View, power};

pub struct CrossChannel {
    pub p: f32,
}

impl SiteEnergy for CrossChannel {
    const READS: &[(isize, isize)] = GRADIENT;
    const JOINT: bool = true;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let mut sum = Lanes::ZERO;
        for first in 1..site.channels() {
            for second in 0..first {
                let (a, b) = (site.in_channel(first, 0, 0), site.in_channel(second, 0, 0));
                for (slope_a, slope_b) in site.gradient_in(first).into_iter().zip(site.gradient_in(second)) {
                    sum += power((a * slope_b - b * slope_a).abs(), self.p);
                }
            }
        }
        sum
    }
}
