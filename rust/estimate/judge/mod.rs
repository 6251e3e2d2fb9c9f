//! The trained judge. It predicts what each candidate would gain over leaving the photo alone.

mod hearing;

use std::sync::LazyLock;

pub use hearing::{Hearing, bent_odds};

use super::propose::Candidate;
use crate::net::{Perceptron, Weights};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Found, Trust, Verdict};

static MODEL: LazyLock<Perceptron> =
    LazyLock::new(|| Perceptron::load(&Weights::new(include_bytes!("../../weights/judge.safetensors")), "layers"));

/// A kernel is used if it is expected to gain this many dB, and the odds that it does harm are below these.
const LEAST_GAIN: f32 = 0.4;
const MOST_RISK: f32 = 0.2;

/// `training/judge.py` defines these.
struct Forecast {
    gain: f32,
    risk: f32,
    doubt: f32,
    blurred: f32,
}

impl Forecast {
    fn new(features: &[f32]) -> Self {
        let said = MODEL.run(features);
        Self { gain: 3.0 * said[0].sinh(), risk: said[1].exp(), doubt: said[2].clamp(0.0, 0.8), blurred: said[3] }
    }
}

pub fn choose(pyramid: &Pyramid, mut candidates: Vec<Candidate>, progress: Progress) -> Result<Found> {
    let features = Hearing::new(pyramid).features(&candidates, progress)?;
    let forecasts: Vec<Forecast> = features.iter().map(|features| Forecast::new(features)).collect();
    let passes = |index: usize| forecasts[index].gain > LEAST_GAIN && forecasts[index].risk < MOST_RISK;
    let rank = |&a: &usize, &b: &usize| passes(a).cmp(&passes(b)).then(forecasts[a].gain.total_cmp(&forecasts[b].gain));
    let best = (0..candidates.len()).max_by(rank).unwrap_or(0);
    let verdict = if passes(best) {
        Verdict::Restored
    } else if forecasts.iter().map(|forecast| forecast.blurred).sum::<f32>() < 0.0 {
        Verdict::AlreadySharp
    } else {
        Verdict::NoReliableBlur
    };
    let snapshots = std::mem::take(&mut candidates[0].snapshots);
    let trust = Some(Trust { doubt: forecasts[best].doubt, bent: features[best][0] });
    Ok(Found { kernels: vec![candidates.swap_remove(best).kernel], verdict, snapshots, trust })
}
