//! The kernels that the judge chooses from. No one source suits all photos.

use rayon::prelude::*;

use super::refine::{Guess, Pace, tidied};
use super::varying::Roll;
use super::{disks, race, trails};
use crate::blur::kernel::{centred, normalise};
use crate::image::{Plane, Shape};
use crate::runtime::{Progress, Quality, Result, knob};
use crate::search::pyramid::Pyramid;
use crate::search::{Request, Snapshot};
use crate::spectral::Periodogram;

/// Climbs start where the photo's shorter side is about this long. A late start suits a small blur.
const STARTS: [f32; 2] = [100.0, 56.0];
/// A trail, and the race's winner, are refined from the level where they are no longer than this.
const REFINED_FROM: f32 = 56.0;
/// The side of the part whose spectrum disks are fitted to.
const DISK_PART: usize = 448;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Source {
    Climb,
    Trail,
    Disk,
    Race,
    RefinedRace,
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

/// The first has the snapshots of all scales.
pub fn propose(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Vec<Candidate>> {
    if request.kernel_priors.is_some() {
        // Only the race fits kernels by the walk, which takes any prior.
        let (kernel, snapshots) = race::winner(pyramid, request, progress)?;
        return Ok(vec![Candidate { snapshots, ..Candidate::new(Source::Race, kernel) }]);
    }
    let (quality, quiet) = (request.quality, progress.part(0.0, 0.0));
    let k = |name, default: usize| knob(name, default as f32) as usize;
    let pace = quality.pick(
        Pace { climbing: (1, 144), finishing: (2, 208) },
        Pace { climbing: (k("CS", 2), k("CP", 176)), finishing: (k("ES", 2), k("EP", 288)) },
        Pace { climbing: (3, 256), finishing: (4, 448) },
    );
    let refine = |source, guess: Guess| {
        let mut snapshots = Vec::new();
        let guess = guess.refined(pyramid, pace, request, |snapshot| snapshots.push(snapshot), quiet)?;
        Ok(Candidate { snapshots, ..Candidate::new(source, guess.full_size(pyramid, request)) })
    };
    let climbs = || {
        let starts = STARTS[..quality.pick(1, k("CLIMBS", 1), 2)].par_iter();
        let mut all: Vec<Candidate> = starts.map(|&side| refine(Source::Climb, Guess::blank(pyramid, side, request))).collect::<Result<_>>()?;
        let (rows, cols) = request.largest((pyramid.shape().0 / 3, pyramid.shape().1 / 3));
        let spectrum = || Periodogram::new(&pyramid.best_part(1.0, DISK_PART).channels[0], pyramid.noise);
        all.extend(disks::propose(spectrum, &all[0].kernel, rows.min(cols)).map(|kernel| Candidate::new(Source::Disk, kernel)));
        Ok(all)
    };
    let trails = || {
        let guesses = trails::propose(pyramid, quality.pick(1, k("TRAILS", 1), 3), quiet)?;
        guesses.par_iter().map(|guess| refine(Source::Trail, guess.within(REFINED_FROM))).collect()
    };
    let raced = || {
        if quality == Quality::Fast || k("RACE", 1) == 0 {
            return Ok(Vec::new());
        }
        let kernel = race::winner(pyramid, request, progress)?.0;
        let refined = refine(Source::RefinedRace, Guess { kernel: kernel.clone(), level: 0 }.within(REFINED_FROM))?;
        Ok(vec![Candidate::new(Source::Race, kernel), refined])
    };
    let sources: [&(dyn Fn() -> Result<Vec<Candidate>> + Sync); 3] = [&climbs, &trails, &raced];
    let timed = |(index, source): (usize, &&(dyn Fn() -> Result<Vec<Candidate>> + Sync))| { let start = std::time::Instant::now(); let r = source(); if knob("V", 0.0) > 1.0 { eprintln!("source {index} {:.2?}", start.elapsed()); } r };
    let all: Vec<Vec<Candidate>> = sources.par_iter().enumerate().with_max_len(1).map(timed).collect::<Result<_>>()?;
    progress.report(1, 1)?;
    Ok(all.into_iter().flatten().collect())
}
