//! Where candidates come from. No one source suits all photos.

mod cepstrum;
mod given;
mod l0;
mod learned;
mod partial;
pub mod rotation;
mod trails;

pub use learned::{ScaledKernel, framed, refine, tidied};

use self::cepstrum::Cepstrum;
use self::given::Given;
use self::l0::{L0, Starts};
use self::learned::Learned;
use self::partial::Partial;
use self::rotation::{Path, Rotation};
use self::trails::Trails;
use crate::blur::Blur;
use crate::blur::kernel::{centred, normalise, taps};
use crate::image::{Plane, Rect};
use crate::observe::Observation;
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Request, Snapshot};
use crate::select::score::{PARTS, Score, Scorer};

/// A blur may be longer than it looks by this factor and this many pixels, since a faint trail hardly shows.
const ROOM: (f32, f32) = (3.5, 16.0);

/// A photo can vouch for a kernel of this share of its side, less this many pixels. On small crops a longer one loses more
/// than it gains, whatever its score.
const PROVABLE: (f32, f32) = (0.25, 11.0);

/// What proposers work from. All sizes are at the working size.
pub struct Search<'a> {
    pub pyramid: &'a Pyramid<'a>,
    pub observation: &'a Observation,
    /// Of the blur, roughly.
    pub length: f32,
    pub request: Request<'a>,
    pub scorer: Scorer<'a>,
}

impl<'a> Search<'a> {
    pub fn new(pyramid: &'a Pyramid, observation: &'a Observation, length: f32, request: Request<'a>) -> Self {
        let scorer = Scorer::new(pyramid, observation, length).on_parts(request.quality.pick(PARTS / 2, PARTS, PARTS));
        Self { pyramid, observation, length, request, scorer }
    }

    /// The longest kernel that is worth trying.
    pub fn longest(&self) -> usize {
        (ROOM.0 * self.length + ROOM.1) as usize
    }

    /// Whether the photo is large enough to tell so long a blur from its own shapes, or the user has given a size.
    pub fn can_prove(&self, candidate: &Candidate) -> bool {
        let side = (Rect::of(self.pyramid.shape()).area() as f32).sqrt();
        let is_sized = self.request.bound.is_some() || self.request.initial.is_some();
        let (rows, cols) = candidate.kernel().shape();
        is_sized || rows.max(cols) as f32 <= PROVABLE.0 * side - PROVABLE.1
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Source {
    Given,
    Line,
    Disk,
    Learned,
    Trail,
    L0,
    Rotation,
    Partial,
}

/// A blur that is ready to be scored and used.
pub struct Candidate {
    pub source: Source,
    pub blur: Blur,
    /// The camera's, if the blur was drawn from one.
    pub path: Option<Path>,
    /// Coarsest first, if a trace was asked for.
    pub snapshots: Vec<Snapshot>,
}

impl Candidate {
    pub fn new(source: Source, blur: Blur) -> Self {
        Self { source, blur, path: None, snapshots: Vec::new() }
    }

    /// How many numbers were fitted to the photo. A disk and a line have next to none.
    pub fn free_taps(&self) -> usize {
        let is_free = !matches!(self.source, Source::Line | Source::Disk);
        if is_free { taps(&tidied(&self.kernel())).len() } else { 0 }
    }

    /// That of the photo's middle, centred.
    pub fn kernel(&self) -> Plane {
        let mut kernel = self.blur.middle();
        normalise(&mut kernel);
        centred(&[kernel]).remove(0)
    }
}

pub trait Proposer {
    /// `best` is the best blur so far, even if "no blur" is better.
    fn propose(&self, search: &Search, best: Option<&Candidate>, progress: Progress) -> Result<Vec<Candidate>>;

    /// Its time on this photo, as a share of that on a large one.
    fn cost(&self, _: &Search) -> f32 {
        1.0
    }

    /// Its source, if it only refines the best blur. Doing so to the same one again would give the same.
    fn refines(&self) -> Option<Source> {
        None
    }
}

pub struct Step {
    pub proposer: Box<dyn Proposer>,
    /// So many dB must be left to gain for it to be worth its time on a large photo.
    pub limit: f32,
    /// And so many more, by the best candidate's source and score.
    pub more: fn(Source, Score) -> f32,
}

pub type Plan = Vec<Step>;

pub const ALWAYS: f32 = f32::NEG_INFINITY;
/// Unless there seems to be no blur that is worth removing.
const CHEAP: f32 = f32::MIN;
const NEVER: f32 = f32::INFINITY;

pub fn step(proposer: impl Proposer + 'static, limit: f32) -> Step {
    Step { proposer: Box::new(proposer), limit, more: |_, _| 0.0 }
}

/// Where the l0 prior has not found the best kernel so far, or one that gains, more starts of it seldom do better.
fn suits_l0(source: Source, score: Score) -> bool {
    source == Source::L0 && score.gain > 0.0
}

pub fn plan(request: Request) -> Plan {
    let limit = |fast, balanced, best| request.quality.pick(fast, balanced, best);
    let mut plan = if request.kernel_priors.is_some() {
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
                more: |source, score| if suits_l0(source, score) { 0.0 } else { 2.4 },
                ..step(L0::Blind(Starts::Usual), limit(NEVER, 0.6, ALWAYS))
            },
            step(L0::Text(1), limit(3.0, 1.2, ALWAYS)),
            step(Learned::Blind(56.0), limit(NEVER, 2.5, ALWAYS)),
            // So many starts cost much, and are for a kernel of that prior that seems partly right.
            Step {
                more: |source, score| if suits_l0(source, score) && score.is_doubtful() { 0.0 } else { NEVER },
                ..step(L0::Blind(Starts::All), limit(NEVER, 1.2, NEVER))
            },
            step(L0::Blind(Starts::All), limit(NEVER, NEVER, 0.5)),
            step(Learned::FromBest, limit(1.5, 0.8, ALWAYS)),
            step(L0::FromBest, limit(NEVER, 0.8, ALWAYS)),
        ]
    };
    if request.varying.is_none() && request.kernel_priors.is_none() && request.initial.is_none() {
        // A path is fitted to what the parts make of the best kernel, so that must be near the truth somewhere.
        plan.push(Step {
            more: |_, score| if score.gain > -0.2 { 0.0 } else { NEVER },
            ..step(Rotation, limit(NEVER, -0.3, ALWAYS))
        });
    }
    plan.extend(fields(request));
    plan
}

/// The proposers that `varying=True` asks for.
pub fn fields(request: Request) -> Plan {
    if request.varying == Some(true) { vec![step(Rotation, ALWAYS), step(Partial, ALWAYS)] } else { Vec::new() }
}
