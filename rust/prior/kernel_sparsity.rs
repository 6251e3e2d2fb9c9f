//! `|K|^p` (Xiao et al. 2015, Eq. 17).

use pulp::Simd;

use super::site::Offset;
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct KernelSparsity {
    pub p: f32,
}

impl SiteEnergy for KernelSparsity {
    const READS: &[Offset] = &[(0, 0)];

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        site.at(0, 0).abs().power(self.p)
    }
}
