//! The trained judge. It predicts what each candidate would gain over leaving the photo alone.

mod hearing;
mod trials;
mod witnesses;

use std::sync::LazyLock;

pub use hearing::Hearing;

use self::hearing::Record;
use super::propose::{Candidate, Round, Source};
use crate::blur::kernel::extent;
use crate::net::{Perceptron, Weights};
use crate::search::pyramid::Pyramid;
use crate::search::{Request, Verdict};

static MODEL: LazyLock<Perceptron> =
    LazyLock::new(|| Perceptron::load(&Weights::new(include_bytes!("../../weights/judge.safetensors")), "layers"));

/// A kernel is used if it is expected to gain this many dB, and the odds that it does harm are below these. The
/// second are for a large photo, whose softness is more often the scene's own than in those that the judge has seen.
const LEAST_GAIN: f32 = 0.7;
const MOST_RISK: (f32, f32) = (0.12, 0.08);
/// The refiner can take a regular pattern for a blur, and is a witness too. So its own kernels must make the photo
/// nearly as sparse as any other does, and more nearly where the grain is plain.
const LEAST_SPARSER: (f32, f32) = (-0.5, -0.2);
/// The judge learnt its gains from the trained restorer, which forgives a rough kernel. Plain grain mostly goes to the
/// other one, which does not. So there the race is credited with so many dB, and so is a field, which has beaten it.
const CREDITS: (f32, f32) = (0.5, 1.0);
/// A blur that fits this many times along the photo does not show, and is as likely the lens's.
const INVISIBLE: usize = 350;
/// With more doubt than these in a kernel that passes, the search goes on to the race, and to the larger race. Under a
/// camera's grain the larger race adds next to nothing to a kernel that passes.
const DOUBTS: (f32, f32) = (0.33, 0.4);
/// Under plain grain the race is often the more exact, so it is held unless this many dB are expected already.
const AMPLE_GAIN: f32 = 6.0;
/// Roll is sought unless the log of its odds is below this.
const UNROLLED: f32 = -2.0;
/// A blur may be vast if the photo has less sharpness than the first of these, and its kernel more leak than the second.
const VAST: (f32, f32) = (0.067, 0.02);
/// A photo whose sharpest parts have less blurredness than this needs no search. The second is for a large one.
const PLAINLY_SHARP: (f32, f32) = (-1.7, -1.15);
/// With more than this it is not called sharp, though its light trails may look so.
const PLAINLY_BLURRED: f32 = -0.3;

/// What the judge thinks of a kernel.
#[derive(Debug, Clone, Copy)]
struct Trust {
    /// What it expects a restoration to gain, in dB.
    gain: f32,
    /// The root of one less its correlation with the true one.
    doubt: f32,
}

/// `training/judge.py` defines these.
struct Forecast {
    trust: Trust,
    risk: f32,
    blurred: f32,
    rolled: f32,
}

impl Forecast {
    fn new(record: &Record) -> Self {
        let said = MODEL.run(&record.features);
        let trust = Trust { gain: 3.0 * said[0].sinh(), doubt: said[2].clamp(0.0, 0.8) };
        Self { trust, risk: said[1].exp(), blurred: said[3], rolled: said[4] }
    }
}

pub fn is_plainly_sharp(hearing: &Hearing) -> bool {
    let least = if hearing.pyramid.is_large() { PLAINLY_SHARP.1 } else { PLAINLY_SHARP.0 };
    hearing.glance.is_some_and(|blurredness| blurredness < least)
}

/// The best of the candidates so far, and what the judge makes of it.
pub struct Ruling {
    /// Its place among them.
    pub best: usize,
    pub verdict: Verdict,
    trust: Trust,
    /// Whether its kernel may be only a piece of a very long shake, which can pass for all of it.
    is_vast: bool,
    pub may_have_rolled: bool,
}

impl Ruling {
    /// The round after `last`, if that may well do better.
    pub fn next_round(&self, last: Round, pyramid: &Pyramid, request: Request) -> Option<Round> {
        let (is_refused, passes) = (self.verdict == Verdict::NoReliableBlur, self.verdict == Verdict::Restored);
        let is_beyond = |doubt: f32| passes && (self.is_vast || self.trust.doubt > doubt);
        match last {
            Round::Climb => {
                // The climb can miss a slight blur, but that would not show in a large photo.
                let may_hide = !passes && !pyramid.is_large();
                let is_rough = passes && request.is_plain_grain && self.trust.gain < AMPLE_GAIN;
                let pays = is_refused || may_hide || is_rough || pyramid.is_small() || is_beyond(DOUBTS.0);
                request.quality.pick(is_refused || is_beyond(DOUBTS.1), pays, true).then_some(Round::Race)
            }
            Round::Race => {
                // In a small photo, more runners only find more ways to fit its noise.
                let pays = !pyramid.is_small() && (is_refused || (request.is_plain_grain && is_beyond(DOUBTS.1)));
                request.quality.pick(false, pays, true).then_some(Round::LargerRace(self.is_vast))
            }
            Round::LargerRace(_) => None,
        }
    }
}

/// The hearing must have a candidate.
pub fn rule(hearing: &Hearing, request: Request) -> Ruling {
    let (records, (rows, cols)) = (hearing.records(), hearing.pyramid.shape());
    let forecasts: Vec<Forecast> = records.iter().map(Forecast::new).collect();
    let most_risk = if hearing.pyramid.is_large() { MOST_RISK.1 } else { MOST_RISK.0 };
    let least_sparser = if request.is_plain_grain { LEAST_SPARSER.1 } else { LEAST_SPARSER.0 };
    let passes = |index: usize| {
        let (Forecast { trust, risk, .. }, candidate) = (&forecasts[index], &hearing.candidates[index]);
        let is_refined = matches!(candidate.source, Source::Climb | Source::RefinedRace) && candidate.roll.is_none();
        trust.gain > LEAST_GAIN && *risk < most_risk && !(is_refined && records[index].showing.sparser < least_sparser)
    };
    let merit = |index: usize| {
        let Candidate { source, roll, .. } = &hearing.candidates[index];
        let credit = if roll.is_some() {
            CREDITS.1
        } else if *source == Source::Race {
            CREDITS.0
        } else {
            0.0
        };
        forecasts[index].trust.gain + if request.is_plain_grain { credit } else { 0.0 }
    };
    let rank = |a: usize, b: usize| passes(a).cmp(&passes(b)).then(merit(a).total_cmp(&merit(b)));
    let best = (0..records.len()).max_by(|&a, &b| rank(a, b)).unwrap_or(0);
    let (height, width) = extent(&hearing.candidates[best].kernel);
    let verdict = if passes(best) && height.max(width) < rows.max(cols) / INVISIBLE {
        Verdict::AlreadySharp
    } else if passes(best) {
        Verdict::Restored
    } else if forecasts.iter().map(|forecast| forecast.blurred).sum::<f32>() < 0.0
        && hearing.glance < Some(PLAINLY_BLURRED)
    {
        Verdict::AlreadySharp
    } else {
        Verdict::NoReliableBlur
    };
    let is_vast = hearing.sharpness < VAST.0 && records[best].showing.leak > VAST.1;
    Ruling { best, verdict, trust: forecasts[best].trust, is_vast, may_have_rolled: forecasts[best].rolled > UNROLLED }
}
