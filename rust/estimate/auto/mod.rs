//! The default method: several guesses at the blur race from coarse to fine, and a judge accepts the winner or not.

mod entrants;
mod judge;
mod race;
mod runner;
mod trial;

use super::pyramid::Pyramid;
use super::{Found, Request, Verdict};
use crate::blur::kernel::centred;
use crate::runtime::{Progress, Result};
pub use judge::{contradicts, is_sharp};
pub use runner::{predict, zoom};
pub use trial::Trial;

pub fn estimate(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    let mut winner = race::race(pyramid, request, progress.part(0.0, 0.8))?;
    winner.finish(
        &pyramid.best_part(1.0, request.quality.pick(448.0, crate::runtime::tune("SIDE_LAST", 800.0), 1024.0) as usize),
        pyramid,
        progress,
    )?;
    let kernels = centred(&[winner.kernel]);
    let found = match judge::verdict(pyramid, &kernels[0], race::sample_side(request), progress)? {
        Verdict::Restored => Found { kernels, ..Found::nothing(Verdict::Restored) },
        verdict => Found::nothing(verdict),
    };
    Ok(Found { snapshots: winner.snapshots, ..found })
}
