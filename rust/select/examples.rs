//! Training examples for the policy: its own search, with further steps that it would not have taken.

use super::ranking::{Ranking, Run, allows_energy};
use super::steps;
use super::upright::with_search;
use crate::observe::Coded;
use crate::runtime::{Progress, Result};
use crate::search::{Candidate, Request};

pub struct Proposed {
    pub candidate: Candidate,
    pub run: Option<usize>,
    pub worth: f32,
    pub allows_energy: bool,
    pub features: Vec<f32>,
}

pub struct Episode {
    pub of_the_photo: Vec<f32>,
    pub runs: Vec<Run>,
    pub proposed: Vec<Proposed>,
    /// What the planner saw last.
    pub state: Vec<f32>,
}

/// With no list of further steps, only the photo is measured.
pub fn explore(coded: Coded, further: Option<&[String]>, request: Request, progress: Progress) -> Result<Episode> {
    with_search(coded, None, request, progress, |search, upright| {
        let mut ranking = Ranking::new(search);
        further.map_or(Ok(()), |names| ranking.fill(&steps::named(names), progress))?;
        let proposed = ranking.all.iter().map(|own| Proposed {
            candidate: upright.candidate(own),
            run: own.run,
            worth: own.score.worth(),
            allows_energy: allows_energy(search.camera, &own.proposal),
            features: own.features.clone(),
        });
        let (proposed, state) = (proposed.collect(), ranking.state());
        Ok(Episode { of_the_photo: ranking.of_the_photo, runs: ranking.runs, proposed, state })
    })
}
