//! `(∇²K)²` (Xiao et al. 2015, Eq. 16).

use pulp::Simd;

use super::site::{CROSS, Offset};
use super::{Site, SiteEnergy};
use crate::runtime::Lanes;

pub struct KernelSmoothness;

impl SiteEnergy for KernelSmoothness {
    const READS: &[Offset] = CROSS;

    #[inline(always)]
    fn energy<S: Simd>(&self, site: Site<S>) -> Lanes<S> {
        let laplacian = site.at(-1, 0) + site.at(1, 0) + site.at(0, -1) + site.at(0, 1) - site.at(0, 0) * 4.0;
        laplacian * laplacian
    }
}
