//! The order of the proposers, and what must be left to gain for each to run.

use super::ranking::Ranking;
use super::score::Score;
use crate::image::Plane;
use crate::propose::cepstrum::Cepstrum;
use crate::propose::given::Given;
use crate::propose::l0::{L0, Starts};
use crate::propose::learned::Learned;
use crate::propose::partial::Partial;
use crate::propose::rotation::Rotation;
use crate::propose::trails::Trails;
use crate::propose::{Family, Proposer, Search};
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::cleanup::centred_within;

pub struct Step {
    pub proposer: Box<dyn Proposer>,
    /// So many dB must be left to gain for it to be worth its time on a large photo.
    pub limit: f32,
    /// And so many more, by the best proposal's family and score.
    pub more: fn(Family, Score) -> f32,
}

pub const ALWAYS: f32 = f32::NEG_INFINITY;
/// Unless there seems to be no blur that is worth removing.
const CHEAP: f32 = f32::MIN;
const NEVER: f32 = f32::INFINITY;

pub fn step(proposer: impl Proposer + 'static, limit: f32) -> Step {
    Step { proposer: Box::new(proposer), limit, more: |_, _| 0.0 }
}

/// Where the l0 prior has not found the best kernel so far, or one that gains, more starts of it seldom do better.
fn suits_l0(family: Family, score: Score) -> bool {
    family == Family::L0 && score.gain > 0.0
}

pub fn all(request: Request) -> Vec<Step> {
    let limit = |fast, balanced, best| request.quality.pick(fast, balanced, best);
    let mut steps = if request.kernel_priors.is_some() {
        // Only these fit kernels by the walk, which takes any prior.
        vec![step(L0::Blind(Starts::Usual), ALWAYS)]
    } else if request.initial.is_some() {
        vec![step(Given, ALWAYS), step(L0::FromBest, ALWAYS)]
    } else {
        vec![
            step(Cepstrum, ALWAYS),
            step(Learned::Blind(100.0), ALWAYS),
            step(Learned::Short, limit(2.0, 1.2, ALWAYS)),
            step(Trails, limit(0.8, -0.2, ALWAYS)),
            step(Learned::FromBest, limit(1.5, -0.2, ALWAYS)),
            step(L0::FromBest, limit(0.0, CHEAP, ALWAYS)),
            step(L0::Text(0), limit(1.2, CHEAP, ALWAYS)),
            step(L0::Blind(Starts::Few), limit(2.5, NEVER, NEVER)),
            Step {
                more: |family, score| if suits_l0(family, score) { 0.0 } else { 2.4 },
                ..step(L0::Blind(Starts::Usual), limit(NEVER, 0.6, ALWAYS))
            },
            step(L0::Text(1), limit(3.0, 1.2, ALWAYS)),
            step(Learned::Blind(56.0), limit(NEVER, 2.5, ALWAYS)),
            // So many starts cost much, and are for a kernel of that prior that seems partly right.
            Step {
                more: |family, score| if suits_l0(family, score) && score.is_doubtful() { 0.0 } else { NEVER },
                ..step(L0::Blind(Starts::All), limit(NEVER, 1.2, NEVER))
            },
            step(L0::Blind(Starts::All), limit(NEVER, NEVER, 0.5)),
            step(Learned::FromBest, limit(1.5, 0.8, ALWAYS)),
            step(L0::FromBest, limit(NEVER, 0.8, ALWAYS)),
        ]
    };
    if request.varying.is_none() && request.kernel_priors.is_none() && request.initial.is_none() {
        // A path is fitted to what the patches make of the best kernel, so that must be near the truth somewhere.
        steps.push(Step {
            more: |_, score| if score.gain > -0.2 { 0.0 } else { NEVER },
            ..step(Rotation, limit(NEVER, -0.3, ALWAYS))
        });
    }
    steps.extend(fields(request));
    steps
}

/// The proposers that `varying=True` asks for.
pub fn fields(request: Request) -> Vec<Step> {
    if request.asks_for_field() { vec![step(Rotation, ALWAYS), step(Partial(one_kernel), ALWAYS)] } else { Vec::new() }
}

fn one_kernel(search: Search, progress: Progress) -> Result<Option<Plane>> {
    let mut ranking = Ranking::new(search);
    ranking.run(all(search.request), progress)?;
    let most = search.request.largest(search.pyramid.shape());
    Ok(ranking.winner().map(|best| centred_within(&[best.proposal.blur.middle()], most).remove(0)))
}
