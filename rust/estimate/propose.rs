//! The kernels that the judge chooses from. No one source suits all photos.

use rayon::prelude::*;

use super::race::Lineup;
use super::refine::{Guess, Pace, tidied};
use super::varying::Roll;
use super::{disks, print, race, trails};
use crate::blur::kernel::{centred, extent, normalise};
use crate::image::{Plane, Shape, grey};
use crate::runtime::{Progress, Quality, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Request, Snapshot};
use crate::spectral::Periodogram;

/// Climbs start where the photo's shorter side is about this long. A late start suits a small blur.
const STARTS: [f32; 2] = [100.0, 56.0];
/// A trail, and the race's winner, are refined from the level where they are no longer than this.
const REFINED_FROM: f32 = 56.0;
/// The same, for a given kernel that is wrong by some pixels.
const ROUGH_FROM: f32 = 8.0;
/// Polishing a longer kernel costs more than a race.
const LONGEST_POLISHED: usize = 128;
/// The side of the part whose spectrum disks are fitted to.
const DISK_PART: usize = 448;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Source {
    Climb,
    PolishedClimb,
    Print,
    /// Refined from a lamp's trail, or from a kernel that was given.
    Trail,
    /// A disk, or a kernel as it was given: neither was fitted to edges.
    Disk,
    Race,
    RefinedRace,
}

impl Source {
    /// Whether its kernels were last fitted to l0 predictions, and not by the refiner or to a spectrum.
    pub fn is_polished(self) -> bool {
        matches!(self, Self::PolishedClimb | Self::Print | Self::Race)
    }

    /// A page's own prior, which the finish lacks, matters more than a larger part.
    pub fn gains_by_finishing(self) -> bool {
        self.is_polished() && self != Self::Print
    }
}

pub struct Candidate {
    pub source: Source,
    /// At full size, centred. Of a field, the middle one.
    pub kernel: Plane,
    pub roll: Option<Roll>,
    pub snapshots: Vec<Snapshot>,
}

impl Candidate {
    pub fn new(source: Source, kernel: Plane) -> Self {
        Self { source, kernel, roll: None, snapshots: Vec::new() }
    }

    pub fn of_roll(roll: Roll, photo: Shape) -> Self {
        let mut middle = tidied(&roll.field.at(photo.0 / 2, photo.1 / 2));
        normalise(&mut middle);
        Self { roll: Some(roll), ..Self::new(Source::Climb, centred(&[middle]).remove(0)) }
    }

    pub fn kernel_at(&self, (y, x): (f32, f32)) -> Plane {
        self.roll.as_ref().map_or_else(|| self.kernel.clone(), |roll| roll.field.at(y as usize, x as usize))
    }
}

/// Each is slower than the one before, and is held only while the best kernel is in doubt.
#[derive(Clone, Copy, PartialEq)]
pub enum Round {
    /// Its first candidate has the snapshots of all scales.
    Climb,
    Race,
    /// With whether the blur may be very long.
    LargerRace(bool),
}

pub fn candidates(round: Round, pyramid: &Pyramid, request: Request, progress: Progress) -> Proposals {
    let search = Search { pyramid, request, progress };
    if let Some(given) = request.initial {
        return search.around(grey(given));
    } else if request.kernel_priors.is_some() {
        // Only the race fits kernels by the walk, which takes any prior.
        let (kernel, snapshots) = race::winner(pyramid, Lineup::Usual, request, progress)?;
        return Ok(vec![Candidate { snapshots, ..Candidate::new(Source::Race, kernel) }]);
    }
    match round {
        Round::Climb => search.all(&[&|| search.climb_and_disk(), &|| search.trails(), &|| search.print(0)]),
        Round::Race => search.all(&[&|| search.race(search.first_lineup()), &|| search.print(1)]),
        Round::LargerRace(is_vast) => {
            let lineup = if is_vast || search.first_lineup() == Lineup::Usual { Lineup::Full } else { Lineup::Usual };
            search.all(&[&|| search.race(lineup), &|| search.climb(STARTS[1])])
        }
    }
}

#[derive(Clone, Copy)]
struct Search<'a> {
    pyramid: &'a Pyramid,
    request: Request<'a>,
    progress: Progress<'a>,
}

type Proposals = Result<Vec<Candidate>>;

impl Search<'_> {
    fn all(self, sources: &[&(dyn Fn() -> Proposals + Sync)]) -> Proposals {
        let all: Vec<Vec<Candidate>> =
            sources.par_iter().with_max_len(1).map(|source| source()).collect::<Result<_>>()?;
        self.progress.report(1, 1)?;
        Ok(all.into_iter().flatten().collect())
    }

    /// The larger race is the most exact source where the grain is plain, and costs little on a small photo.
    fn first_lineup(self) -> Lineup {
        let pays = self.request.is_plain_grain || self.pyramid.is_small();
        if self.request.quality.pick(false, pays, true) { Lineup::Usual } else { Lineup::Few }
    }

    fn refined(self, source: Source, guess: Guess) -> Result<Candidate> {
        let (Self { pyramid, request, progress }, mut snapshots) = (self, Vec::new());
        let pace = request.quality.pick(
            Pace { climbing: (1, 144), finishing: (2, 208) },
            Pace { climbing: (2, 176), finishing: (2, 288) },
            Pace { climbing: (3, 256), finishing: (4, 448) },
        );
        let guess =
            guess.refined(pyramid, pace, request, |snapshot| snapshots.push(snapshot), progress.part(0.0, 0.0))?;
        Ok(Candidate { snapshots, ..Candidate::new(source, guess.full_size(pyramid, request)) })
    }

    /// A given kernel as it is, refined if it is nearly right, and refined from a coarser scale if it is rough.
    fn around(self, kernel: Plane) -> Proposals {
        let guess = Guess { kernel, level: 0 };
        let from = |length: f32| self.with_polished(self.refined(Source::Trail, guess.within(length))?);
        let mut all = self.all(&[&|| from(REFINED_FROM), &|| from(ROUGH_FROM)])?;
        all.push(Candidate::new(Source::Disk, guess.full_size(self.pyramid, self.request)));
        Ok(all)
    }

    fn climb(self, start: f32) -> Proposals {
        self.with_polished(self.refined(Source::Climb, Guess::blank(self.pyramid, start, self.request))?)
    }

    fn with_polished(self, refined: Candidate) -> Proposals {
        let (Self { pyramid, request, progress }, (rows, cols)) = (self, extent(&refined.kernel));
        let polished =
            (rows.max(cols) <= LONGEST_POLISHED).then(|| race::polished(&refined.kernel, pyramid, request, progress));
        let polished = polished.transpose()?.map(|kernel| Candidate::new(Source::PolishedClimb, kernel));
        Ok([refined].into_iter().chain(polished).collect())
    }

    fn climb_and_disk(self) -> Proposals {
        let (mut all, (rows, cols)) = (self.climb(STARTS[0])?, self.pyramid.shape());
        let (rows, cols) = self.request.largest((rows / 3, cols / 3));
        let spectrum = || Periodogram::new(&self.pyramid.best_part(1.0, DISK_PART).channels[0], self.pyramid.noise);
        let disk = disks::propose(spectrum, &all[0].kernel, rows.min(cols));
        all.extend(disk.map(|kernel| Candidate::new(Source::Disk, kernel)));
        Ok(all)
    }

    /// Found so many levels above the finest one with detail.
    fn print(self, above: usize) -> Proposals {
        let Self { pyramid, request, progress } = self;
        let Some(guess) = print::propose(pyramid, pyramid.detailed_level() + above, progress)? else {
            return Ok(Vec::new());
        };
        let kernel = guess.full_size(pyramid, request);
        let kernel = if guess.level > 0 { race::polished(&kernel, pyramid, request, progress)? } else { kernel };
        Ok(vec![Candidate::new(Source::Print, kernel)])
    }

    fn trails(self) -> Proposals {
        let guesses = trails::propose(self.pyramid, self.request.quality.pick(1, 1, 3), self.progress.part(0.0, 0.0))?;
        guesses.par_iter().map(|guess| self.refined(Source::Trail, guess.within(REFINED_FROM))).collect()
    }

    fn race(self, lineup: Lineup) -> Proposals {
        let kernel = race::winner(self.pyramid, lineup, self.request, self.progress)?.0;
        let guess = Guess { kernel: kernel.clone(), level: 0 }.within(REFINED_FROM);
        // Where the grain is plain, the winner is already more exact than the refiner.
        let refines = self.request.quality != Quality::Fast && !self.request.is_plain_grain;
        let refined = refines.then(|| self.refined(Source::RefinedRace, guess)).transpose()?;
        Ok([Candidate::new(Source::Race, kernel)].into_iter().chain(refined).collect())
    }
}
