//! Training examples for the score: the search's own proposals at full size, and their features.

use super::estimators::{SHORTEST, apparent_length};
use super::features::Measurements;
use super::ranking::Ranking;
use super::score::{Scorer, allows_energy};
use super::steps;
use crate::blur::Blur;
use crate::observe::{Coded, Curve};
use crate::propose::Search;
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::Pyramid;

/// A blur and its free taps.
type Fitted = (Blur, usize);

/// However sharp the photo looks.
pub fn proposals(coded: Coded, request: Request, progress: Progress) -> Result<Vec<Fitted>> {
    let pyramid = Pyramid::of(coded);
    let length = apparent_length(&pyramid, request).unwrap_or(SHORTEST);
    let mut ranking = Ranking::new(Search { pyramid: &pyramid, camera: coded.camera, length, request });
    ranking.run(steps::all(request), progress)?;
    Ok(ranking.all.iter().map(|own| (own.proposal.blur.clone(), own.proposal.free_taps())).collect())
}

/// The index of a blur, whether it is tried as gamma-encoded, whether the energy restorer may then run, and the features.
pub type Example = (usize, bool, bool, Vec<f32>);

/// Of such blurs, the best first. None, if the photo looks so sharp that nothing would be scored.
pub fn examples(coded: Coded, blurs: &[Fitted], request: Request, progress: Progress) -> Result<Option<Vec<Example>>> {
    let (pyramid, mut all) = (Pyramid::of(coded), Vec::new());
    let Some(length) = apparent_length(&pyramid, request).filter(|&length| length >= SHORTEST) else { return Ok(None) };
    let scorer = Scorer::new(&pyramid, coded.camera, length);
    for (index, (blur, taps)) in blurs.iter().enumerate() {
        for curve in if index == 0 { scorer.curves() } else { scorer.usual_curves() } {
            let features = Measurements::new(&scorer, (blur, *taps), curve, progress)?.features();
            all.push((index, curve == Curve::Gamma, allows_energy(coded.camera, curve), features));
        }
    }
    Ok(Some(all))
}
