//! The trained judge. It predicts what each candidate would gain over leaving the photo alone.

mod hearing;
mod trials;
mod witnesses;

use std::sync::LazyLock;

pub use hearing::{Hearing, MISFIT};
pub use witnesses::shares;

use super::propose::{Candidate, Source};
use crate::blur::kernel::extent;
use crate::net::{Perceptron, Weights};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Request, Trust, Verdict};

static MODEL: LazyLock<Perceptron> =
    LazyLock::new(|| Perceptron::load(&Weights::new(include_bytes!("../../weights/judge.safetensors")), "layers"));

/// A kernel is used if it is expected to gain this many dB, and the odds that it does harm are below these. The
/// second are for a large photo, whose softness is more often the scene's own than in those that the judge has seen.
const LEAST_GAIN: f32 = 0.7;
const MOST_RISK: (f32, f32) = (0.12, 0.08);
/// The refiner can take a regular pattern for a blur, and is a witness too. So its own kernels must make the photo
/// nearly as sparse as any other does, and more nearly where the grain is plain.
const LEAST_SPARSER: (f32, f32) = (-0.5, -0.2);
/// A blur that fits this many times along the photo does not show, and is as likely the lens's.
const INVISIBLE: usize = 350;
/// With more doubt than this in the best kernel, the search goes on.
const GREAT_DOUBT: f32 = 0.4;
/// So it does if the photo has less sharpness than the first of these, and the kernel more leak than the second.
const VAST: (f32, f32) = (0.07, 0.02);
/// A photo whose sharpest parts have less blurredness than this needs no search. The second is for a large one.
const PLAINLY_SHARP: (f32, f32) = (-1.7, -1.15);
/// With more than this it is not called sharp, though its light trails may look so.
const PLAINLY_BLURRED: f32 = -0.3;

/// `training/judge.py` defines these.
struct Forecast {
    trust: Trust,
    risk: f32,
    blurred: f32,
}

impl Forecast {
    fn new(features: &[f32]) -> Self {
        let said = MODEL.run(features);
        let disputed = features[hearing::LEAST_GAIN] < 0.0;
        let trust = Trust { gain: 3.0 * said[0].sinh(), disputed, doubt: said[2].clamp(0.0, 0.8) };
        Self { trust, risk: said[1].exp(), blurred: said[3] }
    }

    fn passes(&self, hearing: &Hearing) -> bool {
        self.trust.gain > LEAST_GAIN && self.risk < if hearing.is_large { MOST_RISK.1 } else { MOST_RISK.0 }
    }
}

pub fn is_plainly_sharp(hearing: &Hearing) -> bool {
    hearing
        .glance
        .is_some_and(|blurredness| blurredness < if hearing.is_large { PLAINLY_SHARP.1 } else { PLAINLY_SHARP.0 })
}

/// The best of some candidates, and what the judge makes of it.
pub struct Ruling {
    pub best: Candidate,
    pub verdict: Verdict,
    pub trust: Trust,
    /// Whether its kernel may be only a piece of a very long shake, which can pass for all of it.
    pub is_vast: bool,
}

impl Ruling {
    /// Whether a longer search may well do better.
    pub fn is_in_doubt(&self) -> bool {
        match self.verdict {
            Verdict::Restored => self.is_vast || self.trust.doubt > GREAT_DOUBT,
            verdict => verdict == Verdict::NoReliableBlur,
        }
    }
}

pub fn choose(
    hearing: &Hearing,
    mut candidates: Vec<Candidate>,
    request: Request,
    progress: Progress,
) -> Result<Ruling> {
    let features = hearing.features(&candidates, progress)?;
    let forecasts: Vec<Forecast> = features.iter().map(|features| Forecast::new(features)).collect();
    let least_sparser = if request.is_plain_grain { LEAST_SPARSER.1 } else { LEAST_SPARSER.0 };
    let passes = |index: usize| {
        let is_refined = matches!(candidates[index].source, Source::Climb | Source::RefinedRace);
        forecasts[index].passes(hearing) && !(is_refined && features[index][hearing::SPARSER] < least_sparser)
    };
    let rank = |a: usize, b: usize| {
        passes(a).cmp(&passes(b)).then(forecasts[a].trust.gain.total_cmp(&forecasts[b].trust.gain))
    };
    let best = (0..candidates.len()).max_by(|&a, &b| rank(a, b)).unwrap_or(0);
    let (rows, cols) = extent(&candidates[best].kernel);
    let verdict = if passes(best) && rows.max(cols) < hearing.longer_side / INVISIBLE {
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
    let is_vast = features[best][hearing::SHARPNESS].exp() < VAST.0 && features[best][hearing::LEAK].exp() > VAST.1;
    Ok(Ruling { is_vast, best: candidates.swap_remove(best), verdict, trust: forecasts[best].trust })
}

/// The trust in a field that was found where no single kernel passed, if it passes.
pub fn trust_in(pyramid: &Pyramid, field: &Candidate, progress: Progress) -> Result<Option<Trust>> {
    let hearing = Hearing::new(pyramid, progress)?;
    let forecast = Forecast::new(&hearing.features(std::slice::from_ref(field), progress)?[0]);
    Ok(forecast.passes(&hearing).then_some(forecast.trust))
}
