//! Proposals with no trained part: several guesses at the blur race from coarse to fine on l0 predictions.

mod entrants;
mod heats;
mod polish;
mod prediction;
mod ranking;
mod runner;
mod trial;

pub use entrants::Lineup;
pub use polish::{finished, polished};
pub use prediction::{Prediction, edge_weight};
pub use trial::sparsity;

use crate::image::Plane;
use crate::runtime::{Progress, Quality, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Request, Snapshot};

/// The few also work on smaller parts.
pub fn winner(
    pyramid: &Pyramid,
    lineup: Lineup,
    request: Request,
    progress: Progress,
) -> Result<(Plane, Vec<Snapshot>)> {
    let quality = if lineup == Lineup::Few { Quality::Fast } else { Quality::Balanced };
    let winner = heats::race(lineup, pyramid, Request { quality, ..request }, progress)?;
    Ok((winner.kernel, winner.snapshots))
}
