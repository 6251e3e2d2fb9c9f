//! One pass of the network. It sees the scene, what the scene leaves unexplained, and a Wiener step on that, so it
//! is drawn back to the photo each time.

use std::sync::LazyLock;

use super::Conditions;
use crate::blur::{Blur, Operator};
use crate::camera::Curve;
use crate::data::{Photo, Reading};
use crate::image::{Plane, grey};
use crate::net::{Perceptron, UNet, Weights};
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};
use crate::spectral::RegularisedInverse;
use crate::vectorized;

struct Model {
    net: UNet,
    steering: Perceptron,
}

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let weights = Weights::new(include_bytes!("../../weights/restorer.safetensors"));
    Model { net: UNet::load(&weights, "net"), steering: Perceptron::load(&weights, "steering") }
});

/// The factors that bring the step and the residual to the network, and its correction back.
const STEP_GAIN: f32 = 6.0;
const RESIDUAL_GAIN: f32 = 10.0;
const CORRECTION: f32 = 0.25;

pub struct Passes<'a> {
    photo: &'a Photo,
    blur: &'a Blur,
    operator: Operator,
    conditions: Conditions,
    /// Over the scene: zero where the photo was seen, and minus one elsewhere.
    unseen: Plane,
}

impl<'a> Passes<'a> {
    pub fn new(photo: &'a Photo, blur: &'a Blur, operator: Operator, conditions: Conditions) -> Self {
        let seen = |channel| photo.mask(channel, Reading::Missing).map(|missing| indicator(!missing));
        let seen = grey(&(0..photo.channels.len()).map(seen).collect::<Vec<_>>());
        Self { photo, blur, operator, conditions, unseen: over_scene(&seen, blur).map(|seen| seen - 1.0) }
    }

    /// Improves the codes of a scene that has had `done` passes. Returns the squared residual that it started from.
    pub fn improve(&mut self, scene: &mut [Plane], done: usize, progress: Progress) -> Result<f64> {
        let (Conditions { curve, noise, doubt, .. }, count) = (self.conditions, scene.len());
        let level = (noise.clamp(0.001, 0.1) / 0.01).ln();
        let facts = [level, 4.0 * doubt, curve.power() - 1.7, indicator(count == 1), 2.0 / (1 + done) as f32 - 1.0];
        let mut steering = MODEL.steering.run(&facts);
        let damping = 0.02 * (level + 3.0 * doubt + steering.pop().unwrap_or(0.0)).exp();

        let mut inverse = RegularisedInverse::rough(self.blur, self.photo.shape(), damping);
        let (mut inputs, mut energy): ([Vec<Plane>; 3], f64) = Default::default();
        for (channel, codes) in scene.iter().enumerate() {
            let residual = self.residual(codes, channel);
            energy += residual.dot(&residual);
            let mut parts = [
                codes.map(|code| 2.0 * code - 1.0),
                inverse.apply(&residual, channel),
                over_scene(&residual, self.blur),
            ];
            parts[1].scale(STEP_GAIN);
            parts[2].scale(RESIDUAL_GAIN);
            inputs.iter_mut().zip(parts).for_each(|(all, part)| all.push(part));
            progress.check()?;
        }
        let planes: Vec<&Plane> =
            inputs.iter().flat_map(|all| all.iter().cycle().take(3)).chain([&self.unseen]).collect();
        let mut corrections = MODEL.net.run(&planes, &steering, progress)?.0;
        let gate = corrections.remove(3);
        if count == 1 {
            corrections = vec![grey(&corrections)];
        }
        for ((codes, step), correction) in scene.iter_mut().zip(&inputs[1]).zip(&corrections) {
            codes.update_rows(|y, row| {
                vectorized! {
                    for (((code, step), gate), correction) in row.iter_mut().zip(step.row(y)).zip(gate.row(y)).zip(correction.row(y)) {
                        let change = step / STEP_GAIN * (0.5 + gate) + CORRECTION * correction;
                        *code = (*code + change).clamp(Curve::DARKEST, Curve::BRIGHTEST);
                    }
                }
            });
        }
        Ok(energy)
    }

    /// The photo less what the camera would store of the scene.
    fn residual(&mut self, codes: &Plane, channel: usize) -> Plane {
        let Conditions { curve, clips, .. } = self.conditions;
        let white = if clips { 1.0 } else { f32::INFINITY };
        let mut residual = self.operator.apply(&codes.map(|code| curve.light(code)), channel);
        residual
            .update(&self.photo.channels[channel], |light, stored| stored.min(white) - curve.code(light.min(white)));
        if let Some(readings) = &self.photo.readings {
            residual.update(&readings[channel], |error, reading| error * indicator(reading != Reading::Missing));
        }
        residual
    }
}

/// For timing: runs the network alone on a blank square, and returns the multiply-adds that it took.
pub fn exercise(side: usize, progress: Progress) -> Result<usize> {
    MODEL.net.run(&[&Plane::new((side, side)); 10], &[], progress)?;
    Ok(MODEL.net.work(side * side))
}

/// A plane of the photo's size, where it lies in the scene.
fn over_scene(plane: &Plane, blur: &Blur) -> Plane {
    let frame = blur.frame(plane.shape());
    plane.window((-(frame.top as isize), -(frame.left as isize)), blur.scene_shape(plane.shape()))
}
