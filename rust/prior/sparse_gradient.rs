//! `|∇I|^p` (Xiao et al. 2015, Eq. 11).

use pulp::Simd;

use super::site::{GRADIENT, Offset};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct SparseGradient {
    pub p: f32,
}

impl SiteEnergy for SparseGradient {
    const READS: &[Offset] = GRADIENT;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let [down, across] = site.gradient();
        (down * down + across * across).power(0.5 * self.p)
    }
}
