//! What training learns from: the loop's own candidates at full size, and what the score's model sees of them.

use super::ranking::{Ranking, Scored};
use super::score::{Scorer, allows_energy};
use super::{SHORTEST, apparent_length};
use crate::blur::Blur;
use crate::observe::{Curve, Observation};
use crate::propose::{self, Search};
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::Pyramid;

/// With the free taps of each, however sharp the photo looks.
pub fn proposals(observation: &Observation, request: Request, progress: Progress) -> Result<Vec<(Blur, usize)>> {
    let pyramid = Pyramid::of(observation);
    let search = Search::new(&pyramid, observation, apparent_length(&pyramid, request).unwrap_or(SHORTEST), request);
    let told = |Scored { candidate, .. }| (candidate.blur.clone(), candidate.free_taps());
    Ok(Ranking::default().run(&search, propose::plan(request), progress)?.0.into_iter().map(told).collect())
}

/// The index of a blur, a curve that the loop would try it under, whether the energy restorer may then run, and the
/// model's inputs.
pub type Example = (usize, Curve, bool, Vec<f32>);

/// Of such blurs, the best first. None, if the photo looks so sharp that nothing would be scored.
pub fn examples(
    observation: &Observation,
    blurs: &[(Blur, usize)],
    request: Request,
    progress: Progress,
) -> Result<Option<Vec<Example>>> {
    let (pyramid, mut all) = (Pyramid::of(observation), Vec::new());
    let Some(length) = apparent_length(&pyramid, request).filter(|&length| length >= SHORTEST) else { return Ok(None) };
    let scorer = Scorer::new(&pyramid, observation, length);
    for (index, (blur, taps)) in blurs.iter().enumerate() {
        for curve in if index == 0 { scorer.curves() } else { scorer.usual_curves() } {
            let inputs = scorer.features(blur, *taps, curve, progress)?;
            all.push((index, curve, allows_energy(observation, curve), inputs));
        }
    }
    Ok(Some(all))
}
