//! `|I_i ∂I_j - I_j ∂I_i|^p`, over both directions and each pair of channels (Xiao et al. 2015, Eq. 19, after Heide et
//! al. 2013). It is zero wherever the hue stays the same.

use pulp::Simd;

use super::site::{GRADIENT, Offset};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct CrossChannel {
    pub p: f32,
    /// The factors on red with green, red with blue, and green with blue.
    pub pairs: [f32; 3],
}

impl SiteEnergy for CrossChannel {
    const READS: &[Offset] = GRADIENT;
    const JOINT: bool = true;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let mut sum = site.constant(0.0);
        for first in 1..site.channels() {
            for second in 0..first {
                let (a, b) = (site.channel(first).at(0, 0), site.channel(second).at(0, 0));
                let (slopes_a, slopes_b) = (site.channel(first).gradient(), site.channel(second).gradient());
                for axis in 0..2 {
                    sum +=
                        (a * slopes_b[axis] - b * slopes_a[axis]).abs().power(self.p) * self.pairs[first + second - 1];
                }
            }
        }
        sum
    }
}
