//! `|∇I|`, or `|∂y I| + |∂x I|` (Xiao et al. 2015, Eq. 9 and 8).

use pulp::Simd;

use super::site::{GRADIENT, Offset};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct TotalVariation {
    pub isotropic: bool,
}

impl SiteEnergy for TotalVariation {
    const READS: &[Offset] = GRADIENT;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let [down, across] = site.gradient();
        if self.isotropic { (down * down + across * across).sqrt() } else { down.abs() + across.abs() }
    }
}
