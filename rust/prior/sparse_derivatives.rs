//! `|∂y I|^p + |∂x I|^p` (Xiao et al. 2015, Eq. 10).

use super::site::GRADIENT;
use super::{Lanes, SiteEnergy, View, power};

pub struct SparseDerivatives {
    pub p: f32,
}

impl SiteEnergy for SparseDerivatives {
    const READS: &[(isize, isize)] = GRADIENT;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let [down, across] = site.gradient();
        power(down.abs(), self.p) + power(across.abs(), self.p)
    }
}
