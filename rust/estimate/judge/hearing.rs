//! What parts all over a photo say of a kernel, as the numbers that the judge was trained on.

use rayon::prelude::*;

use super::trials::trials;
use super::witnesses::{Heard, PART, Witness, witness};
use crate::blur::kernel::{extent, identity, likeness};
use crate::estimate::propose::{Candidate, Source};
use crate::estimate::refine::Guess;
use crate::image::{Interpolation, Rect, quantile};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::{Pyramid, zoom};
use crate::spectral::{Evidence, Periodogram};

/// The sharpest part is sought among this many a side.
const SURVEY: usize = 5;
/// A glance is at the sharpest few parts. From this many pixels on it is at all of them, and at half size, since few
/// lenses fill that many.
const GLANCED: usize = 3;
const LARGE: usize = 2_500_000;
/// How like its rivals a candidate is taken to be when it has none.
const USUAL_LIKENESS: f32 = 0.75;

/// Among the features: the least gain that a part expects, the mean misfit, the log of the leak, the sparsity beside
/// the best rival's, and the log of the parts' usual sharpness.
pub const LEAST_GAIN: usize = 1;
pub const MISFIT: usize = 4;
pub const LEAK: usize = 27;
pub const SPARSER: usize = 28;
pub const SHARPNESS: usize = 40;

/// What is known of the photo, whatever the kernel.
pub struct Hearing<'a> {
    pyramid: &'a Pyramid,
    /// At full size. A sharp subject may stand anywhere before a soft background.
    sharpest: (Rect, Periodogram),
    facts: Vec<f32>,
    /// The blurredness of the sharpest parts, if any part shows more than noise.
    pub glance: Option<f32>,
    pub is_large: bool,
    pub longer_side: usize,
}

impl<'a> Hearing<'a> {
    pub fn new(pyramid: &'a Pyramid, progress: Progress) -> Result<Self> {
        let (rows, cols) = pyramid.shape();
        let look = |&part: &Rect| (part, spectrum(pyramid, 1.0, part));
        let mut parts: Vec<_> = pyramid.spread_windows(1.0, 160, SURVEY).par_iter().map(look).collect();
        parts.sort_by_cached_key(|part| std::cmp::Reverse(part.1.sharpness().to_bits()));
        let mut levels: Vec<f32> = parts.iter().map(|part| part.1.sharpness()).collect();
        let telling = levels.iter().take(GLANCED).filter(|&&level| level > 0.0).count();
        let is_large = rows * cols >= LARGE;
        let (level, glanced) = match is_large && telling > 0 {
            true => (2, pyramid.spread_windows(zoom(2), PART, SURVEY)),
            false => (0, parts[..telling].iter().map(|part| part_at(pyramid, 0, part.0.centre(), PART)).collect()),
        };
        let unblurred = Guess { kernel: identity((1, 1)), level };
        let blurredness = |&part: &Rect| Ok(witness(pyramid, &unblurred, part, progress)?.0.blurredness);
        let mut glances: Vec<f32> = glanced.par_iter().map(blurredness).collect::<Result<_>>()?;
        // One part alone may err.
        glances.sort_by(f32::total_cmp);
        let glance = glances.get(1).or(glances.first()).copied();
        let mut facts = [0.25, 0.6, 1.0].map(|share| log(quantile(&mut levels, share), 0.003)).to_vec();
        facts.extend([log(pyramid.noise, 0.001), log(pyramid.gain, 0.0), log(rows.min(cols).min(640) as f32, 0.0)]);
        facts.push(glance.unwrap_or(-1.0));
        Ok(Self { pyramid, sharpest: parts.swap_remove(0), facts, glance, is_large, longer_side: rows.max(cols) })
    }

    /// For each candidate.
    pub fn features(&self, candidates: &[Candidate], progress: Progress) -> Result<Vec<Vec<f32>>> {
        let trials = trials(self.pyramid, candidates, progress)?;
        let own = |(index, candidate): (usize, &Candidate)| {
            let mut features = self.of_blur(candidate, progress)?;
            features.extend(&trials[index]);
            let others = candidates.iter().enumerate().filter(|other| other.0 != index);
            features.push(
                others
                    .map(|other| likeness(&candidate.kernel, &other.1.kernel))
                    .reduce(f32::max)
                    .unwrap_or(USUAL_LIKENESS),
            );
            features.extend(
                candidate
                    .roll
                    .as_ref()
                    .map_or([0.0; 3], |roll| [1.0, roll.explained[0].min(1.0), roll.explained[1].min(1.5)]),
            );
            features.extend(
                [Source::Trail, Source::Disk, Source::Race, Source::RefinedRace]
                    .map(|source| f32::from(candidate.source == source)),
            );
            Ok([features, self.facts.clone()].concat())
        };
        candidates.par_iter().enumerate().with_max_len(1).map(own).collect()
    }

    fn of_blur(&self, candidate: &Candidate, progress: Progress) -> Result<Vec<f32>> {
        let (pyramid, kernel, heard) = (self.pyramid, &candidate.kernel, Heard::new(self.pyramid, candidate));
        let witnesses = heard.quarters(progress)?;
        let own = heard.witness(part_at(pyramid, heard.level, self.sharpest.0.centre(), heard.side), progress)?;
        let spread = |value: fn(&Witness) -> f32| {
            let values = || witnesses.iter().map(value);
            [
                values().sum::<f32>() / witnesses.len() as f32,
                values().fold(f32::MAX, f32::min),
                values().fold(f32::MIN, f32::max),
                value(&own),
            ]
        };
        let mut features = spread(|witness| witness.0.gain).to_vec();
        features.extend(spread(|witness| witness.0.misfit));
        features.extend(spread(|witness| witness.0.blurredness));
        features.extend(spread(|witness| witness.1));

        let Evidence { gain, leak, error, .. } =
            self.sharpest.1.evidence(&candidate.kernel_at(self.sharpest.0.centre()));
        features.extend([(gain / 0.01).asinh(), log(leak, 0.0), log(error, 0.002)]);
        let (rows, cols) = extent(kernel);
        let longest = (rows as f32).hypot(cols as f32);
        features.extend([longest.min(100.0).ln(), log(kernel.dot(kernel) as f32 * longest, 0.02), kernel.max().sqrt()]);
        Ok(features)
    }
}

fn part_at(pyramid: &Pyramid, level: usize, (y, x): (f32, f32), side: usize) -> Rect {
    Rect::of(pyramid.shape_at(zoom(level))).part_around((y * zoom(level), x * zoom(level)), (side, side))
}

fn spectrum(pyramid: &Pyramid, zoom: f32, part: Rect) -> Periodogram {
    Periodogram::new(&pyramid.part(zoom, part, Interpolation::Area).channels[0], pyramid.noise * zoom)
}

pub fn log(value: f32, floor: f32) -> f32 {
    (value.max(0.0) + floor).max(1e-6).ln()
}
