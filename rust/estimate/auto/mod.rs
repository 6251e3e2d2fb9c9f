//! The default method: several guesses at the blur race from coarse to fine, and a judge accepts the winner or not.

mod entrants;
mod judge;
mod prediction;
mod race;
mod runner;
mod trial;

pub use judge::{SHARP, is_borne_out, is_contradicted};
pub use prediction::{Prediction, edge_weight};
pub use trial::sparsity;

use super::pyramid::Pyramid;
use super::{Found, Request};
use crate::blur::kernel::centred;
use crate::runtime::{Progress, Result};

pub fn estimate(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    let mut winner = race::race(pyramid, request, progress.part(0.0, 0.8))?;
    let side = request.quality.pick(352, 700, 1024).max(4 * winner.kernel.rows.max(winner.kernel.cols));
    winner.finish(pyramid.best_part(1.0, side), pyramid, progress)?;
    let kernels = centred(&[winner.kernel]);
    Ok(Found { verdict: judge::verdict(pyramid, &kernels[0], progress)?, kernels, snapshots: winner.snapshots })
}
