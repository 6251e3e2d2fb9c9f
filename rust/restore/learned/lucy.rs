//! Richardson-Lucy in linear light, with momentum. Its steps multiply, so a highlight can grow far above white.

use rayon::prelude::*;

use crate::blur::Operator;
use crate::data::{Photo, Reading};
use crate::image::Plane;
use crate::observe::Curve;
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};
use crate::vectorized;

/// Added to both sides of the ratio, so that noise in the shadows does not steer it.
const FLOOR: f32 = 2e-3;
/// The most by which a step multiplies or divides, and the range of the light.
const STRIDE: f32 = 5.0;
const LIGHT: (f32, f32) = (1e-5, 400.0);

/// From the codes of a first scene to those of a better one. A clipped pixel can only ask for more light.
pub fn richardson_lucy(
    start: Vec<Plane>,
    photo: &Photo,
    operator: &mut Operator,
    curve: Curve,
    clips: bool,
    iterations: usize,
    progress: Progress,
) -> Result<Vec<Plane>> {
    let (count, clipped) = (start.len(), if clips { curve.light(Curve::CLIPPED) } else { f32::INFINITY });
    let solve = |(channel, start): (usize, Plane)| {
        let observed = photo.channels[channel].map(|code| curve.light(code));
        let mut scene = start.map(|code| curve.light(code));
        let (mut guess, mut work) = (scene.clone(), scene.clone());
        for iteration in 0..iterations {
            operator.there_and_back(&mut work, channel, |y, row| {
                vectorized! {
                    for (value, &observed) in row.iter_mut().zip(observed.row(y)) {
                        let excess = (observed + FLOOR) / (value.max(0.0) + FLOOR) - 1.0;
                        *value = excess * indicator((observed <= clipped) | (excess > 0.0));
                    }
                    if let Some(readings) = &photo.readings {
                        let pairs = row.iter_mut().zip(readings[channel].row(y));
                        pairs.for_each(|(value, &reading)| *value *= indicator(reading != Reading::Missing));
                    }
                }
            });
            let momentum = iteration as f32 / (iteration + 3) as f32;
            scene.par_rows().zip(guess.par_rows()).zip(work.par_rows()).for_each(|((scene, guess), work)| {
                vectorized! {
                    for ((scene, guess), work) in scene.iter_mut().zip(guess).zip(work) {
                        let next = (*guess * (1.0 + *work).clamp(1.0 / STRIDE, STRIDE)).clamp(LIGHT.0, LIGHT.1);
                        *guess = (next * (1.0 + momentum * (next / *scene - 1.0))).min(LIGHT.1);
                        (*scene, *work) = (next, *guess);
                    }
                }
            });
            progress.nth(channel, count).report(iteration + 1, iterations)?;
        }
        Ok(scene.map(|light| curve.code(light)))
    };
    start.into_iter().enumerate().map(solve).collect()
}
