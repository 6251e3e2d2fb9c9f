//! The same blur, of the light instead of the stored values or the other way round.

use super::{Proposal, Proposer, Search};
use crate::observe::Curve;
use crate::runtime::{Progress, Result};

pub struct OtherCurve;

impl Proposer for OtherCurve {
    fn propose(&self, _: &Search, best: Option<&Proposal>, _: Progress) -> Result<Vec<Proposal>> {
        let other = |own: Curve| if own == Curve::Gamma { Curve::Linear } else { Curve::Gamma };
        Ok(best.into_iter().map(|best| Proposal { curve: best.curve.map(other), ..best.clone() }).collect())
    }
}
