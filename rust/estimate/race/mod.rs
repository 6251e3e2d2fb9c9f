//! The default method: several guesses at the blur race from coarse to fine, and a judge accepts the winner or not.

mod entrants;
mod prediction;
mod heats;
mod ranking;
mod runner;
mod trial;

pub use prediction::{Prediction, edge_weight};
pub use trial::sparsity;

use self::entrants::Lineup;
use crate::search::pyramid::Pyramid;
use crate::search::Request;
use crate::runtime::{Progress, Result};

pub fn winner(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<crate::image::Plane> {
    let lineup = request.quality.pick(Lineup::Few, Lineup::Usual, Lineup::Full);
    Ok(heats::race(lineup, pyramid, request, progress)?.kernel)
}
