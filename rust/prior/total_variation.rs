//! `|∇I|`, or `|∂y I| + |∂x I|` (Xiao et al. 2015, Eq. 9 and 8).

use super::site::GRADIENT;
use super::{Lanes, SiteEnergy, View};

pub struct TotalVariation {
    pub isotropic: bool,
}

impl SiteEnergy for TotalVariation {
    const READS: &[(isize, isize)] = GRADIENT;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let [down, across] = site.gradient();
        if self.isotropic { (down * down + across * across).sqrt() } else { down.abs() + across.abs() }
    }
}
