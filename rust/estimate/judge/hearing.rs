//! What parts all over a photo say of a kernel, as the numbers that the judge was trained on.

use rayon::prelude::*;

use super::trials::{Showing, Trials};
use super::witnesses::{Heard, PART, Witness, witness};
use crate::blur::kernel::{extent, identity, likeness};
use crate::estimate::propose::{Candidate, Source};
use crate::estimate::refine::Guess;
use crate::image::{Interpolation, Rect, quantile};
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::search::pyramid::{Pyramid, zoom};
use crate::spectral::{Evidence, Periodogram};

/// The sharpest part is sought among this many a side.
const SURVEY: usize = 5;
/// A glance is at the sharpest few parts; at a large photo it is at all of them, and at half size.
const GLANCED: usize = 3;
/// How like its rivals a candidate is taken to be when it has none.
const USUAL_LIKENESS: f32 = 0.75;

/// What is known of the photo, and of the candidates so far.
pub struct Hearing<'a> {
    pub pyramid: &'a Pyramid,
    /// At full size. A sharp subject may stand anywhere before a soft background.
    sharpest: (Rect, Periodogram),
    facts: Vec<f32>,
    /// The blurredness of the sharpest parts, if any part shows more than noise.
    pub glance: Option<f32>,
    /// The usual `Periodogram::sharpness` of the parts.
    pub sharpness: f32,
    is_plain_grain: bool,
    pub candidates: Vec<Candidate>,
    /// What the parts say of each candidate, whatever its rivals.
    testimonies: Vec<Vec<f32>>,
    trials: Option<Trials>,
}

/// All that is known of one candidate.
pub struct Record {
    /// For the trained judge.
    pub features: Vec<f32>,
    pub showing: Showing,
}

impl<'a> Hearing<'a> {
    pub fn new(pyramid: &'a Pyramid, request: Request, progress: Progress) -> Result<Self> {
        let (rows, cols) = pyramid.shape();
        let look = |&part: &Rect| (part, spectrum(pyramid, 1.0, part));
        let mut parts: Vec<_> = pyramid.spread_windows(1.0, 160, SURVEY).par_iter().map(look).collect();
        parts.sort_by_cached_key(|part| std::cmp::Reverse(part.1.sharpness().to_bits()));
        let mut levels: Vec<f32> = parts.iter().map(|part| part.1.sharpness()).collect();
        let telling = levels.iter().take(GLANCED).filter(|&&level| level > 0.0).count();
        let (level, glanced) = match pyramid.is_large() && telling > 0 {
            true => (pyramid.detailed_level(), pyramid.spread_windows(zoom(pyramid.detailed_level()), PART, SURVEY)),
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
        Ok(Self {
            pyramid,
            sharpest: parts.swap_remove(0),
            facts,
            glance,
            sharpness: quantile(&mut levels, 0.6),
            is_plain_grain: request.is_plain_grain,
            candidates: Vec::new(),
            testimonies: Vec::new(),
            trials: None,
        })
    }

    pub fn admit(&mut self, newcomers: Vec<Candidate>, progress: Progress) -> Result<()> {
        let heard = newcomers.par_iter().with_max_len(1).map(|candidate| self.testimony(candidate, progress));
        let testimonies: Vec<Vec<f32>> = heard.collect::<Result<_>>()?;
        self.testimonies.extend(testimonies);
        self.candidates.extend(newcomers);
        self.trials = Some(Trials::of(self.trials.take(), self.pyramid, &self.candidates, progress)?);
        Ok(())
    }

    /// For each candidate.
    pub fn records(&self) -> Vec<Record> {
        let Some(trials) = &self.trials else { return Vec::new() };
        let record = |(index, Candidate { source, kernel, roll, .. }): (usize, &Candidate)| {
            let (numbers, showing) = (&self.testimonies[index], trials.showing(index));
            let rivals = self.candidates.iter().enumerate().filter(|other| other.0 != index);
            let nearest = rivals.map(|other| likeness(kernel, &other.1.kernel)).reduce(f32::max);
            let ([first, last], advantage) =
                roll.as_ref().map_or(([0.0; 2], 0.0), |roll| (roll.explained, roll.advantage));
            let flags = |flags: &[bool]| flags.iter().map(|&flag| f32::from(flag)).collect::<Vec<_>>();
            let features = [
                &numbers[..],
                &showing.numbers,
                &[nearest.unwrap_or(USUAL_LIKENESS), f32::from(roll.is_some()), first.min(1.0), last.min(1.5)],
                &flags(&[
                    *source == Source::Trail,
                    *source == Source::Disk,
                    source.is_polished(),
                    *source == Source::RefinedRace,
                ]),
                &self.facts,
                &[(advantage / 0.02).asinh()],
                &flags(&[*source == Source::PolishedClimb, *source == Source::Print, self.is_plain_grain]),
            ];
            Record { features: features.concat(), showing }
        };
        self.candidates.par_iter().enumerate().map(record).collect()
    }

    fn testimony(&self, candidate: &Candidate, progress: Progress) -> Result<Vec<f32>> {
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
