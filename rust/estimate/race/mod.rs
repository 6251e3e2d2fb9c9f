//! Proposals with no trained part: several guesses at the blur race from coarse to fine on l0 predictions.

mod entrants;
mod heats;
mod prediction;
mod ranking;
mod runner;
mod trial;

pub use prediction::{Prediction, edge_weight};
pub use trial::sparsity;

use self::entrants::Lineup;
use crate::image::Plane;
use crate::runtime::{Progress, Quality, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Request, Snapshot};

/// A thorough race has nearly three times the runners, on larger parts.
pub fn winner(
    pyramid: &Pyramid,
    is_thorough: bool,
    request: Request,
    progress: Progress,
) -> Result<(Plane, Vec<Snapshot>)> {
    let (lineup, quality) = if is_thorough { (Lineup::Usual, Quality::Balanced) } else { (Lineup::Few, Quality::Fast) };
    let winner = heats::race(lineup, pyramid, Request { quality, ..request }, progress)?;
    Ok((winner.kernel, winner.snapshots))
}
