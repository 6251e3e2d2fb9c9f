//! The default search: rounds of proposals before the judge, and then a field.

use super::judge::{self, Hearing, Ruling};
use super::propose::{self, Candidate, Round};
use super::{race, varying};
use crate::blur::Blur;
use crate::image::Plane;
use crate::runtime::{Progress, Quality, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Found, Request, Verdict};

/// One kernel; and whether the camera may have rolled.
pub fn one_kernel(hearing: &mut Hearing, request: Request, progress: Progress) -> Result<(Found, bool)> {
    let is_sharp = judge::is_plainly_sharp(hearing) && request.initial.is_none();
    if is_sharp && !(request.lists && request.quality == Quality::Best) {
        return Ok((Found::nothing(Verdict::AlreadySharp), false));
    } else if hearing.glance.is_none() {
        return Ok((Found::nothing(Verdict::NoReliableBlur), false));
    }
    let has_rounds = request.kernel_priors.is_none() && request.initial.is_none();
    let (mut round, mut progress) = (Round::Climb, progress);
    let Ruling { best, verdict, may_have_rolled, .. } = loop {
        hearing.admit(propose::candidates(round, hearing.pyramid, request, progress.part(0.0, 0.45))?, progress)?;
        let ruling = judge::rule(hearing, request);
        progress = progress.part(0.5, 1.0);
        match ruling.next_round(round, hearing.pyramid, request).filter(|_| has_rounds) {
            Some(next) => round = next,
            None => break ruling,
        }
    };
    let verdict = if is_sharp { Verdict::AlreadySharp } else { verdict };
    let others = hearing.candidates.iter().enumerate().filter(|&(index, _)| request.lists && index != best);
    let rivals = others.map(|(_, other)| other.kernel.clone()).collect();
    let Candidate { source, kernel, .. } = &hearing.candidates[best];
    let kernel = match verdict == Verdict::Restored && source.gains_by_finishing() {
        true => race::finished(kernel, hearing.pyramid, request, progress)?,
        false => kernel.clone(),
    };
    let snapshots = std::mem::take(&mut hearing.candidates[0].snapshots);
    Ok((
        Found { kernels: vec![kernel], verdict, snapshots, rivals },
        may_have_rolled && verdict != Verdict::AlreadySharp,
    ))
}

/// The ruling on a field that starts from `kernel`, if there is one and the judge prefers it to all earlier candidates.
pub fn field(hearing: &mut Hearing, kernel: &Plane, request: Request, progress: Progress) -> Result<Option<Ruling>> {
    let Some(roll) = varying::with_roll(hearing.pyramid, kernel, request, progress)? else { return Ok(None) };
    hearing.admit(vec![Candidate::of_roll(roll, hearing.pyramid.shape())], progress)?;
    let ruling = judge::rule(hearing, request);
    Ok((ruling.best + 1 == hearing.candidates.len()).then_some(ruling))
}

/// For training the restorer: the kernels that the search proposes, also for a photo that it would call sharp.
pub fn proposals(pyramid: &Pyramid, races: bool, request: Request, progress: Progress) -> Result<Vec<Plane>> {
    let mut all = propose::candidates(Round::Climb, pyramid, request, progress)?;
    if races {
        all.extend(propose::candidates(Round::Race, pyramid, request, progress)?);
    }
    Ok(all.into_iter().map(|candidate| candidate.kernel).collect())
}

/// For training the judge: every blur of so many rounds, and the features of those that were there at each ruling.
pub fn exhibits(
    pyramid: &Pyramid,
    rounds: usize,
    rolls: bool,
    request: Request,
    progress: Progress,
) -> Result<Exhibits> {
    let (mut hearing, mut rulings) = (Hearing::new(pyramid, request, progress)?, Vec::new());
    if judge::is_plainly_sharp(&hearing) || hearing.glance.is_none() {
        return Ok((Vec::new(), rulings));
    }
    let features = |hearing: &Hearing| hearing.records().into_iter().map(|record| record.features).collect();
    for round in [Round::Climb, Round::Race, Round::LargerRace(false)].into_iter().take(rounds.max(1)) {
        hearing.admit(propose::candidates(round, pyramid, request, progress)?, progress)?;
        rulings.push(features(&hearing));
    }
    let (count, best) =
        (hearing.candidates.len(), hearing.candidates[judge::rule(&hearing, request).best].kernel.clone());
    if rolls {
        field(&mut hearing, &best, request, progress)?;
        rulings.extend((hearing.candidates.len() > count).then(|| features(&hearing)));
    }
    let blur =
        |candidate: Candidate| candidate.roll.map_or(Blur::single(candidate.kernel), |roll| Blur::Varying(roll.field));
    Ok((hearing.candidates.into_iter().map(blur).collect(), rulings))
}

pub type Exhibits = (Vec<Blur>, Vec<Vec<Vec<f32>>>);
