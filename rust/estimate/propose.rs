//! The kernels that the judge chooses from. No one source suits all photos.

use rayon::prelude::*;

use super::refine::{Guess, Pace};
use super::{disks, race, trails};
use crate::image::Plane;
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Request, Snapshot};
use crate::spectral::Periodogram;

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
    /// At full size, centred.
    pub kernel: Plane,
    pub snapshots: Vec<Snapshot>,
}

pub fn propose(pyramid: &Pyramid, request: Request, progress: Progress) -> Result<Vec<Candidate>> {
    let pace = Pace { climbing: (2, 192), finishing: (3, 288) };
    let progress = progress.part(0.0, 0.0);
    let mut starts = vec![(Source::Climb, Guess::blank(pyramid, 56.0, request)), (Source::Climb, Guess::blank(pyramid, 128.0, request))];
    starts.extend(trails::propose(pyramid, 2, progress)?.into_iter().map(|guess| (Source::Trail, guess.within(60.0))));
    let raced = race::winner(pyramid, request, progress)?;
    starts.push((Source::RefinedRace, Guess { kernel: raced.clone(), level: 0 }.within(84.0)));
    let refine = |(source, guess): (Source, Guess)| {
        let mut snapshots = Vec::new();
        let guess = guess.refined(pyramid, pace, request, |snapshot| snapshots.push(snapshot), progress)?;
        Ok(Candidate { source, kernel: guess.full_size(pyramid, request), snapshots })
    };
    let mut all: Vec<Candidate> = starts.into_par_iter().with_max_len(1).map(refine).collect::<Result<_>>()?;
    all.push(Candidate { source: Source::Race, kernel: raced, snapshots: Vec::new() });
    let (rows, cols) = request.largest((pyramid.shape().0 / 3, pyramid.shape().1 / 3));
    let spectrum = Periodogram::new(&pyramid.best_part(1.0, 448).channels[0], pyramid.noise);
    all.extend(disks::propose(&spectrum, rows.min(cols)).map(|kernel| Candidate { source: Source::Disk, kernel, snapshots: Vec::new() }));
    Ok(all)
}
