//! `|∂y I|^p + |∂x I|^p` (Xiao et al. 2015, Eq. 10).

use pulp::Simd;

use super::site::{GRADIENT, Offset};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct SparseDerivatives {
    pub p: f32,
}

impl SiteEnergy for SparseDerivatives {
    const READS: &[Offset] = GRADIENT;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let [down, across] = site.gradient();
        down.abs().power(self.p) + across.abs().power(self.p)
    }
}
