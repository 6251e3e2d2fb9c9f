//! The trained restorer: a solver in linear light, and then passes of one small network. `training/restorer/` is
//! the same.

mod fallback;
mod flat;
mod grain;
mod lamps;
mod lucy;
mod pass;

pub use lucy::richardson_lucy;
pub use pass::{CELL, ErrorMaps, exercise};

use self::pass::Passes;
use super::{Restored, tiles};
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::{Interpolation, Plane, grey, resize};
use crate::observe::Curve;
use crate::runtime::{Error, Progress, Quality, Result};
use crate::walk::{History, Round};

/// How far the photo and its blur can be trusted.
#[derive(Clone, Copy)]
pub struct Conditions {
    pub curve: Curve,
    /// Whether white is as much as the photo could store.
    pub clips: bool,
    /// In stored values.
    pub noise: f32,
    /// The root of one less the kernel's correlation with the true one, as far as that is known.
    pub kernel_error: f32,
}

impl Conditions {
    /// A stronger restoration trusts the photo and the kernel more.
    pub fn at_strength(self, strength: f32) -> Self {
        let kernel_error = (self.kernel_error / strength.sqrt()).min(0.8);
        Self { noise: self.noise / strength.powf(0.7), kernel_error, ..self }
    }
}

/// The error of a kernel that was given, and the usual one of a kernel that was estimated.
pub const GIVEN_ERROR: f32 = 0.03;
pub const ESTIMATED_ERROR: f32 = 0.3;
const PREDICTING_ITERATIONS: usize = 12;
/// A photo with at least this share of clipped pixels may have lamps, which take the solver longer to gather.
const LAMPS_SHARE: f32 = 1e-4;

/// `photo` holds codes; the result holds stored values.
pub fn restore(
    photo: &Photo,
    blur: &Blur,
    conditions: Conditions,
    quality: Quality,
    trace: bool,
    progress: Progress,
) -> Result<Restored> {
    // The network cannot keep three channels exactly equal, and one costs less.
    if super::are_channels_alike(photo, blur) {
        let grey = photo.channel(0);
        let Restored { channels, history } = restore(&grey, blur, conditions, quality, trace, progress)?;
        return Ok(Restored { channels: vec![channels[0].clone(); photo.channels.len()], history });
    }
    tiles::solve(photo, blur, tiles::FOR_NETWORK, 0, trace, progress, |photo, blur, _, progress| {
        // More passes or iterations than the balanced ones gain nothing on average, and cost some photos 0.5 dB.
        let effort = (iterations(photo, conditions, quality), quality.pick(1, 2, 2));
        let Some((small, blur)) = (!trace).then(|| flat::reduced(photo, blur, conditions.noise)).flatten() else {
            return solve(photo, blur, conditions, effort, trace, progress);
        };
        let conditions = Conditions { noise: conditions.noise * flat::ZOOM.sqrt(), ..conditions };
        let enlarged = |plane: &Plane| resize(plane, photo.shape(), Interpolation::Cubic);
        let channels =
            solve(&small, &blur, conditions, effort, false, progress)?.channels.iter().map(enlarged).collect();
        Ok(Restored { channels, history: None })
    })
}

/// Two passes over a grey photo.
pub struct Trial {
    pub first: ErrorMaps,
    pub last: ErrorMaps,
    pub result: Plane,
}

/// What the network expects of a blur. The solver's steps draw out the ringing of a wrong one, and the second pass
/// sees what the first could not explain.
pub fn predict(photo: &Photo, blur: &Blur, conditions: Conditions, progress: Progress) -> Result<Trial> {
    let (mut network, silent) = (Passes::new(photo, blur, conditions), progress.part(0.0, 0.0));
    let mut state = network.first_state(PREDICTING_ITERATIONS, silent)?;
    let first = network.improve(&mut state, silent)?;
    let last = network.improve(&mut state, silent)?;
    Ok(Trial { first, last, result: network.result(&state.scene, &state.shares).swap_remove(0) })
}

/// Of the solver.
fn iterations(photo: &Photo, conditions: Conditions, quality: Quality) -> usize {
    let clipped = |plane: &Plane| plane.data.iter().filter(|&&code| code > Curve::CLIPPED).count() as f32;
    let may_have_lamps =
        conditions.clips && photo.channels.iter().any(|plane| clipped(plane) > LAMPS_SHARE * plane.data.len() as f32);
    if may_have_lamps { quality.pick(10, 16, 16) } else { quality.pick(4, 6, 6) }
}

/// With so many iterations of the solver, and at most so many passes of the network: one that is not expected to gain
/// is dropped.
fn solve(
    photo: &Photo,
    blur: &Blur,
    conditions: Conditions,
    (iterations, passes): (usize, usize),
    trace: bool,
    progress: Progress,
) -> Result<Restored> {
    let (curve, mut network) = (conditions.curve, Passes::new(photo, blur, conditions));
    let mut state = network.first_state(iterations, progress.part(0.0, 0.3))?;
    let solved = lamps::has_lamps(&state.scene).then(|| state.scene.clone());
    let (mut kept, mut rounds) = (None, Vec::<Round>::new());
    for done in 0..passes {
        let ErrorMaps { error, last_error, .. } = network.improve(&mut state, progress)?;
        // A pass tells the change from the one before it far more exactly than two passes tell their own errors.
        let change = error.sum() / last_error.sum();
        let energy = match rounds.last() {
            None => f64::from(error.mean()),
            Some(last) if change <= 1.0 => last.energy * change,
            Some(_) => break,
        };
        kept = Some((state.scene.clone(), state.shares.clone()));
        rounds.push(Round { sweeps: (done + 1) as f32, energy, acceptance: 1.0, step: 0.0 });
        progress.part(0.3, 1.0).report(done + 1, passes)?;
    }
    let (mut scene, shares) = kept.ok_or(Error::Cancelled)?;
    scene.iter_mut().zip(solved.iter().flatten()).for_each(|(codes, solved)| lamps::dim(codes, solved, curve));
    let mut codes = network.result(&scene, &shares);
    grain::smooth(&mut codes, conditions.noise);
    let channels: Vec<Plane> = codes.iter().map(|plane| plane.map(|code| curve.stored(code))).collect();
    let history = trace.then(|| History {
        proposed: Plane::filled(photo.shape(), rounds.len() as f32),
        rounds,
        accepted: grey(&channels).zip(&grey(&photo.channels), |after, before| after - before),
    });
    Ok(Restored { channels, history })
}
