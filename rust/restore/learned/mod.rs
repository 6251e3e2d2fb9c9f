//! The trained restorer: a solver in linear light, and then passes of one small network. `training/restorer/` is
//! the same.

mod detail;
mod fallback;
mod flat;
mod grain;
mod highlights;
mod lucy;
mod pass;

pub use lucy::richardson_lucy;
pub use pass::{CELL, ErrorMaps, exercise};

use self::detail::Detail;
use self::pass::Passes;
use super::{Assumed, Options, Recipe, Restoration, Restored, Restorer, tiles};
use crate::blur::Blur;
use crate::data::{Photo, Reading};
use crate::image::{Interpolation, Plane, Transfer, grey, resize};
use crate::observe::{Curve, Observation};
use crate::runtime::{Progress, Quality, Result};
use crate::walk::{History, Round};

/// How far the photo and its blur can be trusted.
#[derive(Clone, Copy)]
pub struct Conditions {
    pub curve: Curve,
    /// Whether white is as much as the photo could store.
    pub clips: bool,
    /// In stored values.
    pub noise: f32,
    /// As a recipe's.
    pub kernel_error: f32,
    /// How much is put back of what the network takes for noise, from zero to one.
    pub boost: f32,
}

/// The error of a kernel that was given, and the usual one of a kernel that was estimated.
pub const GIVEN_ERROR: f32 = 0.03;
pub const ESTIMATED_ERROR: f32 = 0.3;
const PREDICTING_ITERATIONS: usize = 12;
/// A photo with at least this share of clipped pixels may have saturated highlights, which need more iterations.
const CLIPPED_SHARE: f32 = 1e-4;

pub struct Learned<'a>(pub Options<'a>);

impl Restorer for Learned<'_> {
    fn restore(&self, observation: &mut Observation, recipe: &Recipe, progress: Progress) -> Result<Restoration> {
        let (&Recipe { zoom, curve, kernel_error, .. }, Options { strength, quality, trace, nonnegative, .. }) =
            (recipe, self.0);
        let (coded, assumed) = (observation.coded(), Assumed { noise: observation.noise_level(), curve });
        let (camera, reduced) = (coded.camera, coded.reduced(zoom));
        let (detail, mut photo, camera) = match (observation.take_codes(), reduced) {
            (full, Some((small, camera))) => (Some(Detail::new(full, &small)), small, camera),
            (full, None) => (None, full, camera),
        };
        // The network tells clipped pixels by their values.
        photo.readings.take_if(|all| all.iter().all(|readings| !readings.data.contains(&Reading::Missing)));
        // A weaker restoration trusts the photo and the kernel less. A stronger one cannot trust them more: the network
        // would take all that is unexplained for a wrong kernel, and fall back to the blurred photo.
        let (weak, boost) = (strength.min(1.0), 1.0 - 1.0 / strength.max(1.0));
        let (noise, kernel_error) = (camera.noise.level / weak.powf(0.7), (kernel_error / weak.sqrt()).min(0.8));
        let conditions = Conditions { curve, clips: camera.clips, noise, kernel_error, boost };
        let mut restored = restore(&photo, &recipe.blur, conditions, quality, trace, progress)?;
        drop(photo);
        for plane in &mut restored.channels {
            detail.iter().for_each(|detail| detail.enlarge(plane));
            if nonnegative == Some(true) {
                plane.data.iter_mut().for_each(|code| *code = code.max(0.0));
            }
            store(plane, observation.exposure.transfer, curve);
        }
        Ok((restored, assumed))
    }
}

/// From sRGB's curve back to the photo's own, if that is another.
pub(super) fn store(plane: &mut Plane, transfer: Option<Transfer>, curve: Curve) {
    if let (Some(power @ Transfer::Power(_)), Curve::Gamma) = (transfer, curve) {
        *plane = plane.map(|code| power.encode(Transfer::Srgb.decode(code)));
    }
}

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
    /// The photo's, in the result.
    pub shares: Plane,
    pub result: Plane,
}

/// What the network expects of a blur. The solver's steps draw out the ringing of a wrong one, and the second pass
/// sees what the first could not explain.
pub fn predict(photo: &Photo, blur: &Blur, conditions: Conditions, progress: Progress) -> Result<Trial> {
    let (mut network, silent) = (Passes::new(photo, blur, conditions), progress.part(0.0, 0.0));
    let mut state = network.first_state(PREDICTING_ITERATIONS, silent)?;
    let first = network.improve(&mut state, silent)?;
    let last = network.improve(&mut state, silent)?;
    let result = network.result(&state.scene, &state.shares).swap_remove(0);
    Ok(Trial { first, last, shares: state.shares, result })
}

/// Of the solver.
fn iterations(photo: &Photo, conditions: Conditions, quality: Quality) -> usize {
    let clipped = |plane: &Plane| plane.data.iter().filter(|&&code| code > Curve::CLIPPED).count() as f32;
    let has_highlights =
        conditions.clips && photo.channels.iter().any(|plane| clipped(plane) > CLIPPED_SHARE * plane.data.len() as f32);
    if has_highlights { quality.pick(10, 16, 16) } else { quality.pick(4, 6, 6) }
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
    let solved = highlights::any(&state.scene).then(|| state.scene.clone());
    let round = |pass: usize, energy: f64| Round { sweeps: pass as f32, energy, acceptance: 1.0, step: 0.0 };
    let mut energy = f64::from(network.improve(&mut state, progress)?.error.mean());
    let (mut scene, mut shares, mut rounds) = (state.scene.clone(), state.shares.clone(), vec![round(1, energy)]);
    for pass in 2..=passes {
        progress.part(0.3, 1.0).report(pass - 1, passes)?;
        let ErrorMaps { error, last_error, .. } = network.improve(&mut state, progress)?;
        // A pass tells the change from the one before it far more exactly than two passes tell their own errors.
        let change @ ..=1.0 = error.sum() / last_error.sum() else { break };
        (scene, shares, energy) = (state.scene.clone(), state.shares.clone(), energy * change);
        rounds.push(round(pass, energy));
    }
    progress.report(1, 1)?;
    scene.iter_mut().zip(solved.iter().flatten()).for_each(|(codes, solved)| highlights::dim(codes, solved, curve));
    if conditions.boost > 0.0 {
        network.boost(&mut scene, &state);
    }
    let mut codes = network.result(&scene, &shares);
    grain::smooth(&mut codes, conditions.noise * (1.0 - conditions.boost));
    let channels: Vec<Plane> = codes.iter().map(|plane| plane.map(|code| curve.stored(code))).collect();
    let history = trace.then(|| History {
        proposed: Plane::filled(photo.shape(), rounds.len() as f32),
        rounds,
        accepted: grey(&channels).zip(&grey(&photo.channels), |after, before| after - before),
    });
    Ok(Restored { channels, history })
}
