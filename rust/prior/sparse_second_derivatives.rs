//! `|∂yy I|^p + 2 |∂xy I|^p + |∂xx I|^p` (Xiao et al. 2015, Eq. 12).

use pulp::Simd;

use super::site::{CURVATURE, Offset};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct SparseSecondDerivatives {
    pub p: f32,
}

impl SiteEnergy for SparseSecondDerivatives {
    const READS: &[Offset] = CURVATURE;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let [down, mixed, across] = site.curvature();
        down.abs().power(self.p) + mixed.abs().power(self.p) * 2.0 + across.abs().power(self.p)
    }
}
