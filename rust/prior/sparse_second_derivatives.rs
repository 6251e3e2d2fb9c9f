//! `|∂yy I|^p + 2 |∂xy I|^p + |∂xx I|^p` (Xiao et al. 2015, Eq. 12).

use super::site::{CURVATURE, curvature};
use super::{Lanes, SiteEnergy, View, power};

pub struct SparseSecondDerivatives {
    pub p: f32,
}

impl SiteEnergy for SparseSecondDerivatives {
    const READS: &[(isize, isize)] = CURVATURE;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let [down, mixed, across] = curvature(|down, across| site.at(down, across));
        power(down.abs(), self.p) + 2.0 * power(mixed.abs(), self.p) + power(across.abs(), self.p)
    }
}
