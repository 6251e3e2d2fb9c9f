//! The trained judge. It predicts what each candidate would gain over leaving the photo alone.

mod hearing;
mod trials;
mod witnesses;

use std::sync::LazyLock;

pub use hearing::{Hearing, MISFIT};
pub use witnesses::shares;

use super::propose::Candidate;
use crate::net::{Perceptron, Weights};
use crate::runtime::{Progress, Result, knob};
use crate::search::pyramid::Pyramid;
use crate::search::{Trust, Verdict};

static MODEL: LazyLock<Perceptron> = LazyLock::new(|| {
    Perceptron::load(
        &Weights::new(crate::runtime::dev("judge", include_bytes!("../../weights/judge.safetensors"))),
        "layers",
    )
});

/// A kernel is used if it is expected to gain this many dB, and the odds that it does harm are below these.
const LEAST_GAIN: f32 = 0.4;
const MOST_RISK: f32 = 0.2;
/// With more doubt than this in the best kernel, the search goes on.
const GREAT_DOUBT: f32 = 0.45;
/// A photo whose sharpest parts have less blurredness than this needs no search. The second is for a large one.
const PLAINLY_SHARP: (f32, f32) = (-1.7, -1.15);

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
        let trust =
            Trust { gain: 3.0 * said[0].sinh(), disputed, doubt: (said[2] * knob("DOUBT", 1.0)).clamp(0.0, 0.8) };
        if knob("V", 0.0) > 0.0 {
            eprintln!(
                "{trust:.2?} risk {:.2} blurred {:.1} {:.2?}",
                said[1].exp(),
                said[3],
                &features[features.len() - 15..]
            );
        }
        Self { trust, risk: said[1].exp(), blurred: said[3] }
    }

    fn passes(&self) -> bool {
        self.trust.gain > knob("GAIN", LEAST_GAIN) && self.risk < knob("RISK", MOST_RISK)
    }
}

pub fn is_plainly_sharp(hearing: &Hearing) -> bool {
    if knob("V", 0.0) > 0.0 {
        eprintln!("glance {:.2?}", hearing.glance);
    }
    hearing.glance.is_some_and(|blurredness| {
        blurredness < knob("GLANCE", if hearing.is_large { PLAINLY_SHARP.1 } else { PLAINLY_SHARP.0 })
    })
}

/// The best of some candidates, and what the judge makes of it.
pub struct Ruling {
    pub best: Candidate,
    pub verdict: Verdict,
    pub trust: Trust,
}

impl Ruling {
    /// Whether a longer search may well do better.
    pub fn is_in_doubt(&self) -> bool {
        self.verdict == Verdict::NoReliableBlur
            || (self.verdict == Verdict::Restored && self.trust.doubt > knob("AGAIN", GREAT_DOUBT))
    }
}

pub fn choose(hearing: &Hearing, mut candidates: Vec<Candidate>, progress: Progress) -> Result<Ruling> {
    let forecasts: Vec<Forecast> =
        hearing.features(&candidates, progress)?.iter().map(|features| Forecast::new(features)).collect();
    let rank = |a: &Forecast, b: &Forecast| a.passes().cmp(&b.passes()).then(a.trust.gain.total_cmp(&b.trust.gain));
    let best = (0..candidates.len()).max_by(|&a, &b| rank(&forecasts[a], &forecasts[b])).unwrap_or(0);
    let verdict = if forecasts[best].passes() {
        Verdict::Restored
    } else if forecasts.iter().map(|forecast| forecast.blurred).sum::<f32>() < 0.0 {
        Verdict::AlreadySharp
    } else {
        Verdict::NoReliableBlur
    };
    Ok(Ruling { best: candidates.swap_remove(best), verdict, trust: forecasts[best].trust })
}

/// The trust in a field that was found where no single kernel passed, if it passes.
pub fn trust_in(pyramid: &Pyramid, field: &Candidate, progress: Progress) -> Result<Option<Trust>> {
    let forecast = Forecast::new(&Hearing::new(pyramid, progress)?.features(std::slice::from_ref(field), progress)?[0]);
    Ok(forecast.passes().then_some(forecast.trust))
}
