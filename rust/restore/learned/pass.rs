//! One pass of the network. It sees the photo, the scene, what the scene leaves unexplained, and a Wiener step on that,
//! so it is drawn back to the photo each time. `training/restorer/model.py` is the same.

use std::sync::LazyLock;

use super::{Conditions, fallback, richardson_lucy};
use crate::blur::kernel::{centroid, taps};
use crate::blur::{Blur, Operator};
use crate::data::{Photo, Reading};
use crate::image::{Plane, Rect, grey};
use crate::net::{Features, Graph, Perceptron, Weights, sigmoid};
use crate::observe::Curve;
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};
use crate::vectorized;

struct Model {
    net: Graph,
    conditioning: Perceptron,
}

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let weights = Weights::new(include_bytes!("../../weights/restorer.safetensors"));
    Model { net: Graph::load(&weights, "network"), conditioning: Perceptron::load(&weights, "steering") }
});

/// The side of the cells for which errors are predicted, in pixels.
pub const CELL: usize = 8;
/// The planes that the network takes.
const INPUTS: usize = 13;
/// The place of the photo's share among those that it gives.
const FALLBACK: usize = 6;
/// The factors that bring the scene's change, the step and the residual to the network, and its correction back.
const CHANGE_GAIN: f32 = 3.0;
const STEP_GAIN: f32 = 6.0;
const RESIDUAL_GAIN: f32 = 10.0;
const CORRECTION: f32 = 0.25;

/// What a pass leaves.
pub struct State {
    /// In codes.
    pub scene: Vec<Plane>,
    /// Over the frame, the photo's share in the result.
    pub shares: Plane,
    /// How much each pixel's residual counts in the next pass.
    weights: Option<Plane>,
    memory: Vec<Features>,
    passes: usize,
}

/// What a pass predicts, for each cell of the frame.
pub struct ErrorMaps {
    /// The mean squared errors of the result, and of the result before this pass.
    pub error: Plane,
    pub last_error: Plane,
    pub photo_error: Plane,
    /// In dB, what removing the blur gains around the cell, apart from what removing the noise does.
    pub gain: Plane,
    /// The root of one less the kernel's correlation with the true one.
    pub kernel_error: Plane,
    /// Over the whole frame, the mean square of what the last pass left unexplained of the photo.
    pub misfit: f32,
}

impl ErrorMaps {
    fn new(outputs: &[Plane], frame: Rect, misfit: f32) -> Self {
        let cells = (frame.rows.div_ceil(CELL), frame.cols.div_ceil(CELL));
        let map = |index: usize| outputs[index].crop(Rect::new((frame.top / CELL, frame.left / CELL), cells));
        let (own, error) = (map(0), |output: f32| (2.0 * output - 6.0).min(0.0).exp());
        Self {
            error: own.map(error),
            last_error: own.zip(&map(1), |own, more| error(own + 0.25 * more)),
            photo_error: map(2).map(error),
            gain: map(3).map(|output| 20.0 * std::f32::consts::LOG10_E * output),
            kernel_error: map(4).map(|output| 0.5 * output + 0.4),
            misfit,
        }
    }
}

pub struct Passes<'a> {
    photo: &'a Photo,
    blur: &'a Blur,
    operator: Operator,
    conditions: Conditions,
    /// Where each channel of the photo lies in the scene: at its kernel's centre of mass.
    places: Vec<Rect>,
    /// The photo there, with its edge repeated.
    placed: Vec<Plane>,
    /// Over the scene: zero where the photo was seen, and minus one elsewhere.
    unseen: Plane,
}

impl<'a> Passes<'a> {
    pub fn new(photo: &'a Photo, blur: &'a Blur, conditions: Conditions) -> Self {
        let (shape, count) = (photo.shape(), photo.channels.len());
        let places: Vec<Rect> = (0..count).map(|channel| place(&blur.channel(channel), photo)).collect();
        let laid = |(plane, &place): (&Plane, &Rect)| plane.window_clamped(outward(place), blur.scene_shape(shape));
        let placed = photo.channels.iter().zip(&places).map(laid).collect();
        let seen = |channel| photo.mask(channel, Reading::Missing).map(|missing| indicator(!missing));
        let seen = grey(&(0..count).map(seen).collect::<Vec<_>>());
        let unseen = seen.window(outward(places[count / 2]), blur.scene_shape(shape)).map(|seen| seen - 1.0);
        Self { photo, blur, operator: Operator::new(blur, shape), conditions, places, placed, unseen }
    }

    /// What so many iterations of the solver leave.
    pub fn first_state(&mut self, iterations: usize, progress: Progress) -> Result<State> {
        let (Conditions { curve, clips, .. }, start) = (self.conditions, self.placed.clone());
        // The passes mend what the seams of the quicker operator leave.
        let operator = match self.blur {
            Blur::Varying(field) => &mut Operator::piecewise(field, self.photo.shape()),
            Blur::Uniform(_) => &mut self.operator,
        };
        let scene = richardson_lucy(start, self.photo, operator, curve, clips, iterations, progress)?;
        Ok(State { scene, shares: Plane::new(self.photo.shape()), weights: None, memory: Vec::new(), passes: 0 })
    }

    /// The scene's codes within the frame, faded to the photo where the kernel does not hold.
    pub fn result(&self, scene: &[Plane], shares: &Plane) -> Vec<Plane> {
        let frame = self.blur.frame(self.photo.shape());
        let distances = Plane::from_rows(frame.shape(), |y, row| {
            for (codes, photo) in scene.iter().zip(&self.placed) {
                let [codes, photo] = [codes, photo].map(|plane| &plane.row(frame.top + y)[frame.xs()]);
                for ((sum, code), photo) in row.iter_mut().zip(codes).zip(photo) {
                    *sum += (code.clamp(0.0, 1.0) - photo).abs() / scene.len() as f32;
                }
            }
        });
        let shares = fallback::pooled(shares, &distances);
        let faded = |(scene, photo): (&Plane, &Plane)| {
            let mut result = scene.crop(frame);
            result.update_rows(|y, row| {
                for ((code, photo), share) in
                    row.iter_mut().zip(&photo.row(frame.top + y)[frame.xs()]).zip(shares.row(y))
                {
                    *code += share * (photo - *code);
                }
            });
            result
        };
        scene.iter().zip(&self.placed).map(faded).collect()
    }

    pub fn improve(&mut self, state: &mut State, progress: Progress) -> Result<ErrorMaps> {
        let (film, damping) = self.conditioning(state.passes);
        let (mut inputs, mut misfit) = (<[Vec<Plane>; 4]>::default(), 0.0);
        for (channel, codes) in state.scene.iter().enumerate() {
            let (mut residual, place) = (self.residual(codes, channel), self.places[channel]);
            misfit += residual.dot(&residual) as f32 / (residual.data.len() * state.scene.len()) as f32;
            let mut shown = residual.window(outward(place), codes.shape());
            shown.scale(RESIDUAL_GAIN);
            match &state.weights {
                Some(weights) => residual.update(&weights.crop(place), |error, weight| STEP_GAIN * weight * error),
                None => residual.scale(STEP_GAIN),
            }
            let parts = [
                self.placed[channel].map(|code| 2.0 * code - 1.0),
                codes.zip(&self.placed[channel], |code, photo| CHANGE_GAIN * (code - photo)),
                self.operator.wiener(&residual, channel, damping),
                shown,
            ];
            inputs.iter_mut().zip(parts).for_each(|(all, part)| all.push(part));
            progress.check()?;
        }
        let planes: Vec<&Plane> =
            inputs.iter().flat_map(|all| all.iter().cycle().take(3)).chain([&self.unseen]).collect();
        let mut outputs = MODEL.net.run_recurrent(&[&planes], &film, &mut state.memory, progress)?;
        let mut out = outputs.remove(0);
        state.weights = out.pop().map(|output| output.map(|output| sigmoid(4.0 * output + 3.0)));
        let frame = self.blur.frame(self.photo.shape());
        state.shares = out[FALLBACK].crop(frame).map(|output| sigmoid(4.0 * output - 3.0));
        correct(&mut state.scene, &inputs[1], &inputs[2], &out);
        state.passes += 1;
        Ok(ErrorMaps::new(&outputs[0], frame, misfit))
    }

    /// Adds some of one more Wiener step, which no network judges, to a scene's brightness.
    pub fn boost(&mut self, scene: &mut [Plane], state: &State) {
        let (damping, share) = (self.conditioning(state.passes).1, self.conditions.boost);
        let mut step = |(channel, codes): (usize, &Plane)| {
            let (mut residual, place) = (self.residual(codes, channel), self.places[channel]);
            state.weights.iter().for_each(|own| residual.update(&own.crop(place), |error, weight| error * weight));
            self.operator.wiener(&residual, channel, damping)
        };
        let step = grey(&scene.iter().enumerate().map(&mut step).collect::<Vec<_>>());
        scene.iter_mut().for_each(|codes| codes.update(&step, |code, step| (code + share * step).max(Curve::DARKEST)));
    }

    /// The network's FiLM, and the damping of the Wiener step.
    fn conditioning(&self, passes: usize) -> (Vec<f32>, f32) {
        let (Conditions { curve, noise, kernel_error, .. }, kernels) = (self.conditions, self.blur.kernels());
        // A field may have no blur at many of its nodes. The network is told of the blur that it is to remove.
        let mut kernels: Vec<(f32, &Plane)> =
            kernels.iter().map(|kernel| (kernel.dot(kernel) as f32, kernel)).collect();
        kernels.sort_by(|a, b| a.0.total_cmp(&b.0));
        let ((concentration, kernel), level) = (kernels[kernels.len() / 4], (noise.clamp(0.001, 0.1) / 0.01).ln());
        let mut film = MODEL.conditioning.run(&[
            level,
            4.0 * kernel_error,
            curve.power() - 1.7,
            indicator(self.placed.len() == 1),
            0.5 * concentration.ln() + 2.0,
            0.5 * variance(kernel).ln_1p() - 1.5,
            2.0 / (1 + passes) as f32 - 1.0,
        ]);
        let damping = 0.02 * (level + 3.0 * kernel_error + film.pop().unwrap_or(0.0)).exp();
        (film, damping)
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

/// Takes the step, with one gate for its brightness and one for its colour; lets the colour that the scene has gained
/// over the photo decay; and adds the network's own correction. `out` has the corrections, the gates and the decay.
fn correct(scene: &mut [Plane], changes: &[Plane], steps: &[Plane], out: &[Plane]) {
    let (luma_change, luma_step) = (grey(changes), grey(steps));
    let grey_correction = (scene.len() == 1).then(|| grey(&out[..3]));
    for (channel, codes) in scene.iter_mut().enumerate() {
        let correction = grey_correction.as_ref().unwrap_or(&out[channel]);
        let planes =
            [&changes[channel], &luma_change, &steps[channel], &luma_step, correction, &out[3], &out[4], &out[5]];
        codes.update_rows(|y, row| {
            let [change, luma_change, step, luma_step, correction, luma_gate, chroma_gate, decay] =
                planes.map(|plane| &plane.row(y)[..row.len()]);
            vectorized! {
                for (x, code) in row.iter_mut().enumerate() {
                    let step = luma_step[x] * (0.5 + luma_gate[x]) + (step[x] - luma_step[x]) * (0.5 + chroma_gate[x]);
                    let decayed = decay[x] * (change[x] - luma_change[x]);
                    let next = *code + step / STEP_GAIN - decayed / CHANGE_GAIN + CORRECTION * correction[x];
                    *code = next.clamp(Curve::DARKEST, Curve::BRIGHTEST);
                }
            }
        });
    }
}

/// For timing: runs the network alone on a blank square, and returns the multiply-adds that it took.
pub fn exercise(side: usize, progress: Progress) -> Result<usize> {
    MODEL.net.run(&[&[&Plane::new((side, side)); INPUTS]], progress)?;
    Ok(MODEL.net.work * side * side)
}

/// The part of the scene that a photo with this blur shows, if the blur is taken for a shift.
fn place(blur: &Blur, photo: &Photo) -> Rect {
    let ((rows, cols), kernels) = (blur.kernel_shape(), blur.kernels());
    let (down, across) = kernels.iter().map(centroid).fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
    let corner = |length: usize, sum: f32| {
        (((length - 1) / 2) as f32 - (sum / kernels.len() as f32).round()).clamp(0.0, (length - 1) as f32) as usize
    };
    Rect::new((corner(rows, down), corner(cols, across)), photo.shape())
}

/// The corner of the scene, as seen from a place in it.
fn outward(place: Rect) -> (isize, isize) {
    (-(place.top as isize), -(place.left as isize))
}

/// The mean squared distance of a kernel's light from its centre of mass.
fn variance(kernel: &Plane) -> f32 {
    let (down, across) = centroid(kernel);
    taps(kernel).iter().map(|&(y, x, tap)| tap * ((y - down).powi(2) + (x - across).powi(2))).sum::<f32>().max(0.0)
}
