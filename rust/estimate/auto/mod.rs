//! The default method: several guesses at the blur race from coarse to fine, and a judge accepts the winner or not.

mod entrants;
mod judge;
mod prediction;
mod race;
mod ranking;
mod runner;
mod trial;

pub use judge::{SHARP, is_borne_out, is_contradicted};
pub use prediction::{Prediction, edge_weight};
pub use trial::sparsity;

use self::entrants::Lineup;
use super::pyramid::Pyramid;
use super::{Found, Request};
use crate::runtime::{Progress, Quality, Result};

pub fn estimate(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Found> {
    let lineup = request.quality.pick(Lineup::Few, Lineup::Usual, Lineup::Usual);
    let mut winner = race::race(lineup, pyramid, request, progress.part(0.0, 0.5))?;
    let mut ruling = judge::rule_on(pyramid, &winner.kernel, progress)?;
    if ruling.doubtful || request.quality == Quality::Best {
        let challenger = race::race(Lineup::Full, pyramid, request, progress.part(0.5, 0.9))?;
        winner = race::duel([winner, challenger], pyramid, progress)?;
        ruling = judge::rule_on(pyramid, &winner.kernel, progress)?;
    }
    Ok(Found { verdict: ruling.verdict, kernels: vec![winner.kernel], snapshots: winner.snapshots })
}
