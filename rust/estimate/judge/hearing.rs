//! What parts all over a photo say of a kernel, as the numbers that the judge was trained on.

use rayon::prelude::*;

use crate::blur::kernel::{extent, likeness};
use crate::estimate::propose::{Candidate, Source};
use crate::estimate::refine::{Guess, Opinion, framed, step};
use crate::image::{Interpolation, Plane, Rect, quantile};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::{Pyramid, zoom};
use crate::spectral::{Evidence, Periodogram};

/// A kernel is heard at the level where it is no longer than this.
const LONGEST: f32 = 44.0;
/// The sides of the parts that the refiner gives its opinion on, and of the one whose spectrum is read.
const PART: usize = 128;
const SPECTRUM: usize = 400;
/// The sharpest part is sought among this many a side.
const SURVEY: usize = 4;

/// What is known of the photo, whatever the kernel.
pub struct Hearing<'a> {
    pyramid: &'a Pyramid,
    /// At full size. A sharp subject may stand anywhere before a soft background.
    sharpest: (Rect, Periodogram),
    facts: Vec<f32>,
}

/// A part's opinion of a kernel, and how like it the kernel is that the part would rather have.
type Witness = (Opinion, f32);

impl<'a> Hearing<'a> {
    pub fn new(pyramid: &'a Pyramid) -> Self {
        let (rows, cols) = pyramid.shape();
        let look = |&part: &Rect| (part, spectrum(pyramid, 1.0, part));
        let mut parts: Vec<_> = pyramid.spread_windows(1.0, 160, SURVEY).par_iter().map(look).collect();
        let mut levels: Vec<f32> = parts.iter().map(|part| part.1.sharpness()).collect();
        let sharpest = (0..parts.len()).max_by(|&a, &b| levels[a].total_cmp(&levels[b])).unwrap_or(0);
        let mut facts = [0.25, 0.6, 1.0].map(|share| log(quantile(&mut levels, share), 0.003)).to_vec();
        facts.extend([log(pyramid.noise, 0.001), log(pyramid.gain, 0.0), log(rows.min(cols).min(640) as f32, 0.0)]);
        Self { pyramid, sharpest: parts.swap_remove(sharpest), facts }
    }

    /// For each candidate. The first number is the log of the odds that the photo's values are bent.
    pub fn features(&self, candidates: &[Candidate], progress: Progress) -> Result<Vec<Vec<f32>>> {
        let own = |(index, candidate): (usize, &Candidate)| {
            let mut features = self.of_kernel(&candidate.kernel, progress)?;
            let others = candidates.iter().enumerate().filter(|other| other.0 != index);
            features.push(others.map(|other| likeness(&candidate.kernel, &other.1.kernel)).fold(0.0, f32::max));
            features.extend([Source::Trail, Source::Disk, Source::Race, Source::RefinedRace].map(|source| f32::from(candidate.source == source)));
            Ok([features, self.facts.clone()].concat())
        };
        candidates.par_iter().enumerate().with_max_len(1).map(own).collect()
    }

    fn of_kernel(&self, kernel: &Plane, progress: Progress) -> Result<Vec<f32>> {
        let (pyramid, guess) = (self.pyramid, Guess { kernel: kernel.clone(), level: 0 }.within(LONGEST));
        let (zoom, (y, x)) = (zoom(guess.level), self.sharpest.0.centre());
        let shape = pyramid.shape_at(zoom);
        let sharpest = |side| Rect::of(shape).part_around((y * zoom, x * zoom), (side, side));
        let (witnesses, side) = witnesses(pyramid, &guess, progress)?;
        let own = witness(pyramid, &guess, sharpest(side), progress)?;
        let spread = |value: fn(&Witness) -> f32| {
            let values = || witnesses.iter().map(value);
            [values().sum::<f32>() / witnesses.len() as f32, values().fold(f32::MAX, f32::min), values().fold(f32::MIN, f32::max), value(&own)]
        };
        let mut features = vec![spread(|witness| witness.0.bent)[0]];
        features.extend(spread(|witness| witness.0.gain));
        features.extend(spread(|witness| witness.0.misfit));
        features.extend(spread(|witness| witness.0.blurredness));
        features.extend(spread(|witness| witness.1));

        let Evidence { support, gain, freedom, leak, error } =
            spectrum(pyramid, zoom, pyramid.best_window(zoom, SPECTRUM)).evidence(&guess.kernel);
        features.extend([(support / 20.0).asinh(), (gain / 0.01).asinh(), log(freedom, 0.001), log(leak, 0.0), log(error, 0.002)]);
        let Evidence { gain, leak, error, .. } = self.sharpest.1.evidence(kernel);
        features.extend([(gain / 0.01).asinh(), log(leak, 0.0), log(error, 0.002)]);
        let (rows, cols) = extent(kernel);
        let longest = (rows as f32).hypot(cols as f32);
        features.extend([longest.min(100.0).ln(), log(kernel.dot(kernel) as f32 * longest, 0.02), kernel.max().sqrt()]);
        Ok(features)
    }
}

/// The log of the odds that a blur by this kernel acted on light behind a curve.
pub fn bent_odds(pyramid: &Pyramid, kernel: &Plane, progress: Progress) -> Result<f32> {
    let (witnesses, _) = witnesses(pyramid, &Guess { kernel: kernel.clone(), level: 0 }.within(LONGEST), progress)?;
    Ok(witnesses.iter().map(|witness| witness.0.bent).sum::<f32>() / witnesses.len() as f32)
}

/// One for each quarter of the photo, and the side of their parts.
fn witnesses(pyramid: &Pyramid, guess: &Guess, progress: Progress) -> Result<(Vec<Witness>, usize)> {
    let (rows, cols) = extent(&guess.kernel);
    let side = PART.max(4 * rows.max(cols));
    let parts = pyramid.spread_windows(zoom(guess.level), side, 2);
    Ok((parts.par_iter().map(|&part| witness(pyramid, guess, part, progress)).collect::<Result<_>>()?, side))
}

fn witness(pyramid: &Pyramid, guess: &Guess, part: Rect, progress: Progress) -> Result<Witness> {
    let given = framed(&guess.kernel, 1.0, part.shape());
    let step = step(&pyramid.plain(zoom(guess.level), part), &given, progress)?;
    Ok((step.opinion, likeness(&given, &step.kernel)))
}

fn spectrum(pyramid: &Pyramid, zoom: f32, part: Rect) -> Periodogram {
    Periodogram::new(&pyramid.part(zoom, part, Interpolation::Area).channels[0], pyramid.noise * zoom)
}

fn log(value: f32, floor: f32) -> f32 {
    (value.max(0.0) + floor).max(1e-6).ln()
}
