//! A kernel that the user has drawn or measured.

use rayon::prelude::*;

use super::learned::{REFINED_FROM, ScaledKernel};
use super::{Family, Proposal, Proposer, Search};
use crate::blur::Blur;
use crate::image::grey;
use crate::runtime::{Progress, Result};

/// One that is wrong by some pixels is refined from the level where it is no longer than this.
const ROUGH_FROM: f32 = 8.0;

/// As it is, refined as if it were nearly right, and refined as if it were rough.
pub struct Given;

impl Proposer for Given {
    fn propose(&self, search: &Search, _: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>> {
        let Some(kernels) = search.request.initial else { return Ok(Vec::new()) };
        let given = ScaledKernel { kernel: grey(kernels), level: 0 };
        let from = |&length: &f32| given.within(length).refined(Family::Learned, search, progress);
        let mut all: Vec<Proposal> = [REFINED_FROM, ROUGH_FROM].par_iter().map(from).collect::<Result<_>>()?;
        all.push(Proposal::new(Family::Given, Blur::single(given.full_size(search))));
        Ok(all)
    }
}
