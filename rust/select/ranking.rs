//! The loop: the step that promises most for its time runs next, until none pays.

use std::sync::Arc;
use std::time::Instant;

use super::features;
use super::policy::{Outlook, Policy, Score};
use super::scorer::Scorer;
use super::steps::{self, STEPS};
use crate::blur::Blur;
use crate::image::Plane;
use crate::observe::{Camera, Curve};
use crate::propose::given::Given;
use crate::propose::{Family, Proposal, Proposer, Search};
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};
use crate::search::Refusal;
use crate::search::cleanup::centred_within;

/// Refinements of each other's results could go on for long.
const MOST_RUNS: usize = 3;
/// How many steps there will be is not known, so each gets this share of the progress that is left.
const PROGRESS: f32 = 0.25;

pub struct Scored {
    /// With its curve.
    pub proposal: Proposal,
    pub score: Score,
    pub features: Vec<f32>,
    /// As the restorer predicts it.
    pub kernel_error: f32,
    /// The index of the run that proposed it.
    pub run: Option<usize>,
}

/// Of one step.
pub struct Run {
    pub step: usize,
    /// The index of the proposal that it refined.
    pub parent: Option<usize>,
    /// For training alone. No choice depends on a clock.
    pub seconds: f32,
}

pub struct Ranking<'a> {
    pub search: Search<'a>,
    scorer: Scorer<'a>,
    policy: Arc<Policy>,
    pub of_the_photo: Vec<f32>,
    /// Both in the order in which they came.
    pub all: Vec<Scored>,
    pub runs: Vec<Run>,
}

impl<'a> Ranking<'a> {
    pub fn new(search: Search<'a>) -> Self {
        let (scorer, of_the_photo) = (Scorer::new(search), features::photo::of(&search));
        Self { search, scorer, policy: Policy::current(), of_the_photo, all: Vec::new(), runs: Vec::new() }
    }

    /// Whenever no step pays, the next of `asked_for` runs that has not yet, or not from the best blur so far.
    pub fn fill(&mut self, asked_for: &[usize], mut progress: Progress) -> Result<()> {
        self.add(Given.propose(&self.search, None, progress.part(0.0, 0.0))?, None, progress)?;
        loop {
            let Outlook { priorities, .. } = self.outlook();
            let paying = (0..STEPS.len()).filter(|&step| self.is_open(step) && priorities[step] > 0.0);
            let owed = || asked_for.iter().copied().find(|&step| self.is_open(step));
            let Some(step) = paying.max_by(|a, b| priorities[*a].total_cmp(&priorities[*b])).or_else(owed) else {
                break;
            };
            self.run(step, progress.part(0.0, PROGRESS))?;
            progress = progress.part(PROGRESS, 1.0);
            progress.report(0, 1)?;
        }
        progress.report(1, 1)
    }

    pub fn run(&mut self, step: usize, progress: Progress) -> Result<()> {
        let (start, leader) = (Instant::now(), self.leader());
        let best = leader.map(|index| &self.all[index].proposal);
        self.add(STEPS[step].proposer.propose(&self.search, best, progress)?, Some(self.runs.len()), progress)?;
        let parent = leader.filter(|_| STEPS[step].refines);
        self.runs.push(Run { step, parent, seconds: start.elapsed().as_secs_f32() });
        Ok(())
    }

    /// A proposal without a curve of its own gets the leader's.
    pub fn add(&mut self, proposals: Vec<Proposal>, run: Option<usize>, progress: Progress) -> Result<()> {
        let Search { camera, request, .. } = self.search;
        for mut proposal in proposals {
            let (rows, cols) = proposal.kernel().shape();
            let exceeded = request.bound.filter(|most| rows > most.0 || cols > most.1);
            if let (Blur::Uniform(kernels), Some(most)) = (&mut proposal.blur, exceeded) {
                *kernels = centred_within(kernels, most);
            }
            let inherited = self.leader().and_then(|index| self.all[index].proposal.curve);
            let curve = *proposal.curve.get_or_insert(inherited.unwrap_or(camera.likely_curve()));
            let measured = self.scorer.measure(&proposal, curve, progress.part(1.0, 1.0))?;
            let (features, kernel_error) = (features::candidate::of(&measured), measured.mean(|own| own.kernel_error));
            let inputs = [self.of_the_photo.as_slice(), &features].concat();
            let score = self.policy.score(&inputs, allows_energy(camera, &proposal), request.vouches_for_blur());
            self.all.push(Scored { proposal, score, features, kernel_error, run });
        }
        Ok(())
    }

    fn count(&self, step: usize) -> usize {
        self.runs.iter().filter(|run| run.step == step).count()
    }

    fn step_of(&self, index: usize) -> Option<usize> {
        self.all[index].run.map(|run| self.runs[run].step)
    }

    fn is_open(&self, step: usize) -> bool {
        let is_new = |leader: usize| {
            let has_run = self.runs.iter().any(|run| run.step == step && run.parent == Some(leader));
            !has_run && self.step_of(leader) != Some(step) && self.count(step) < MOST_RUNS
        };
        let can_run = if STEPS[step].refines { self.leader().is_some_and(is_new) } else { self.count(step) == 0 };
        can_run && STEPS[step].is_allowed(&self.search)
    }

    /// The blur that refinements start from. Its risk does not count: one that changes nothing is safe, and no start.
    /// Nor is a rotation, which keeps the faults of the kernel that it came from.
    fn leader(&self) -> Option<usize> {
        let is_start = |own: &Proposal| own.places.is_none() && own.family != Family::Rotation;
        let own = (0..self.all.len()).rev().filter(|&index| is_start(&self.all[index].proposal));
        own.max_by(|a, b| self.all[*a].score.mean_gain.total_cmp(&self.all[*b].score.mean_gain))
    }

    /// What the planner sees. `training/policy/replay.py` makes the same. Which steps have run is not in it: that predicts
    /// nothing better, and in a longer search than those of training it makes every step seem useless.
    pub fn state(&self) -> Vec<f32> {
        let (mut state, leader) = (self.of_the_photo.clone(), self.leader());
        state.extend(leader.map_or(&[0.0; features::candidate::FEATURES.len()][..], |own| &self.all[own].features));
        let best = |is_local: bool| {
            let own = self.all.iter().filter(|own| own.proposal.places.is_some() == is_local);
            own.map(|own| own.score.worth()).reduce(f32::max)
        };
        for measure in [best(false), leader.map(|own| self.all[own].score.mean_gain), best(true)] {
            state.extend(measure.map_or([0.0; 2], |own| [1.0, own.asinh()]));
        }
        state.extend((0..STEPS.len()).map(|step| indicator(leader.and_then(|own| self.step_of(own)) == Some(step))));
        state
    }

    fn outlook(&self) -> Outlook {
        self.policy.outlook(&self.state(), self.search.request.quality)
    }

    /// None if a proposal is worth the change.
    pub fn refusal(&self) -> Option<Refusal> {
        let is_blurred = || self.search.request.initial.is_some() || self.outlook().is_blurred;
        let is_idle = !self.all.iter().any(|own| own.score.worth() > 0.0);
        is_idle.then(|| if is_blurred() { Refusal::NoReliableBlur } else { Refusal::AlreadySharp })
    }

    /// Best first.
    pub fn sorted(mut self) -> Vec<Scored> {
        self.all.sort_by(|a, b| b.score.gain.total_cmp(&a.score.gain));
        self.all
    }
}

/// The energies describe a blur of the values themselves, all over the frame and under a sensor's own noise.
pub fn allows_energy(camera: Camera, proposal: &Proposal) -> bool {
    proposal.curve == Some(Curve::Linear) && proposal.places.is_none() && !camera.noise.is_processed()
}

pub fn one_kernel(search: Search, progress: Progress) -> Result<Option<(Plane, f32)>> {
    let mut ranking = Ranking::new(search);
    ranking.fill(&steps::named(&["learned", "cepstrum"]), progress)?;
    Ok(ranking.sorted().first().map(|best| (best.proposal.kernel(), best.score.gain)))
}
