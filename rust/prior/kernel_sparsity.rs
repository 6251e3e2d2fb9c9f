//! `|K|^p` (Xiao et al. 2015, Eq. 17).

use super::{Lanes, SiteEnergy, View, power};

pub struct KernelSparsity {
    pub p: f32,
}

impl SiteEnergy for KernelSparsity {
    const READS: &[(isize, isize)] = &[(0, 0)];

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        power(site.at(0, 0).abs(), self.p)
    }
}
