//! The trained restorer: a solver in linear light, and then passes of one small network. `training/restorer.py` is
//! the same.

mod lucy;
mod pass;
mod reduction;

pub use lucy::richardson_lucy;
pub use pass::exercise;

use super::{Restored, tiles};
use crate::blur::{Blur, Operator};
use crate::camera::Curve;
use crate::data::Photo;
use crate::image::{Interpolation, Plane, grey, resize};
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
    /// The root of one less the kernel's correlation with the true one, as far as that is known.
    pub doubt: f32,
}

impl Conditions {
    /// A stronger restoration trusts the photo and the kernel more.
    pub fn at_strength(self, strength: f32) -> Self {
        Self { noise: self.noise / strength.powf(0.7), doubt: (self.doubt / strength.sqrt()).min(0.8), ..self }
    }
}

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
    let clipped = |plane: &Plane| plane.data.iter().filter(|&&code| code > Curve::CLIPPED).count() as f32;
    let lamps =
        conditions.clips && photo.channels.iter().any(|plane| clipped(plane) > LAMPS_SHARE * plane.data.len() as f32);
    let iterations = if lamps { quality.pick(12, 22, 36) } else { quality.pick(6, 10, 16) };
    let effort = (iterations, quality.pick(1, 2, 4));
    let in_tiles = |photo: &Photo, blur: &Blur, conditions| {
        tiles::solve(photo, blur, 0, trace, progress, |photo, blur, _, progress| {
            solve(photo, blur, conditions, effort, trace, progress)
        })
    };
    let zoom = if trace || quality == Quality::Best { 1.0 } else { reduction::zoom(photo, blur, conditions.curve) };
    if zoom == 1.0 {
        return in_tiles(photo, blur, conditions);
    }
    let (small, blur) = reduction::reduced(photo, blur, zoom);
    // A camera's grain is coarse, so it falls more slowly than white noise would.
    let Restored { channels, history } =
        in_tiles(&small, &blur, Conditions { noise: conditions.noise * zoom.sqrt(), ..conditions })?;
    Ok(Restored {
        channels: channels.into_iter().map(|plane| resize(&plane, photo.shape(), Interpolation::Cubic)).collect(),
        history,
    })
}

/// With so many iterations of the solver, and passes of the network.
fn solve(
    photo: &Photo,
    blur: &Blur,
    conditions: Conditions,
    (iterations, passes): (usize, usize),
    trace: bool,
    progress: Progress,
) -> Result<Restored> {
    let (mut operator, frame) = (Operator::new(blur, photo.shape()), blur.frame(photo.shape()));
    let start = photo.channels.iter().map(|channel| blur.first_scene(channel)).collect();
    let mut scene = richardson_lucy(
        start,
        photo,
        &mut operator,
        conditions.curve,
        conditions.clips,
        iterations,
        progress.part(0.0, 0.3),
    )?;
    let mut passes_of = pass::Passes::new(photo, blur, operator, conditions);
    let mut rounds = Vec::new();
    for done in 0..passes {
        let energy = passes_of.improve(&mut scene, done, progress)?;
        rounds.push(Round { sweeps: (done + 1) as f32, energy, acceptance: 1.0, step: 0.0 });
        progress.part(0.3, 1.0).report(done + 1, passes)?;
    }
    let channels: Vec<Plane> =
        scene.iter().map(|plane| plane.crop(frame).map(|code| conditions.curve.stored(code))).collect();
    let history = trace.then(|| History {
        rounds,
        proposed: Plane::filled(photo.shape(), passes as f32),
        accepted: grey(&channels).zip(&grey(&photo.channels), |after, before| after - before),
    });
    Ok(Restored { channels, history })
}
