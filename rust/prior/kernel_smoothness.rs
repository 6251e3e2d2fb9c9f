//! `(∇²K)²` (Xiao et al. 2015, Eq. 16).

use super::site::CROSS;
use super::{Lanes, SiteEnergy, View};

pub struct KernelSmoothness;

impl SiteEnergy for KernelSmoothness {
    const READS: &[(isize, isize)] = CROSS;

    #[inline(always)]
    fn energy(&self, site: &impl View) -> Lanes {
        let laplacian = site.at(-1, 0) + site.at(1, 0) + site.at(0, -1) + site.at(0, 1) - 4.0 * site.at(0, 0);
        laplacian * laplacian
    }
}
