//! `|∇I|^p` (Xiao et al. 2015, Eq. 11).

use super::site::GRADIENT;
use super::{Lanes, SiteEnergy, View, power};

pub struct SparseGradient {
    pub p: f32,
}

impl SiteEnergy for SparseGradient {
    const READS: &[(isize, isize)] = GRADIENT;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let [down, across] = site.gradient();
        power(down * down + across * across, 0.5 * self.p)
    }
}
