//! Restoration by the alternating direction method of multipliers, with unknown boundaries (Almeida and Figueiredo
//! 2013). The blurred scene is a split variable, so the data term acts pixel by pixel, and only where a pixel was seen.

use rayon::prelude::*;

use super::Smoothness;
use super::splits::Splits;
use crate::blur::{Blur, Operator};
use crate::data::{DataTerm, Photo, Reading};
use crate::fft::{Fft, Spectrum};
use crate::image::{Plane, Rect, extend_periodic};
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};
use crate::vectorized;

/// The stiffness of the data's split, over the root of the first derivatives'. It sets only the speed of convergence.
const DATA_STIFFNESS: f32 = 1.8;

/// Free pixels between the scene and its periodic copy.
const GAP: usize = 4;

enum Forward {
    /// One for all channels, or one for each.
    Transfers(Vec<Spectrum>),
    /// A field has no transfer function. Its data term is replaced by a bound that has one, tight at the last scene.
    Bounded { operator: Operator, bound: Plane },
}

/// All channels share their norms; for separate norms, solve each channel by itself.
pub struct Admm<'a> {
    photo: &'a Photo,
    term: &'a dyn DataTerm,
    frame: Rect,
    whole: Rect,
    fft: Fft,
    forward: Forward,
    /// The inverse of the linear step's matrix, for each transfer function.
    gains: Vec<Plane>,
    stiffness: f32,
    splits: Splits,
    scene: Vec<Plane>,
    spectra: Vec<Spectrum>,
    /// What the blurred scene is drawn to; for a field, how far it is from that.
    targets: Vec<Plane>,
    duals: Vec<Plane>,
}

impl<'a> Admm<'a> {
    /// Starts from the photo itself, or from a scene.
    pub fn new(
        photo: &'a Photo,
        blur: &Blur,
        term: &'a dyn DataTerm,
        smoothness: Smoothness,
        start: Option<&[Plane]>,
    ) -> Self {
        let (frame, whole) = (blur.frame(photo.shape()), Rect::of(blur.scene_shape(photo.shape())));
        let mut fft = Fft::at_least((whole.rows + GAP, whole.cols + GAP));
        let count = photo.channels.len();
        // Data with clearly negative values is no picture of light.
        let positive = photo
            .channels
            .iter()
            .flat_map(|channel| channel.data.iter().step_by(7))
            .all(|&value| value > -0.25 * smoothness.range);
        let splits = Splits::new(fft.shape(), count, smoothness, positive);
        let [light, first, second] = splits.stiffness;
        let stiffness = (DATA_STIFFNESS * first.sqrt()).clamp(0.02, 2.0);

        let power = |transfer: &Spectrum| transfer.map(|gain| gain.norm_sqr());
        let (forward, powers) = match blur {
            Blur::Uniform(kernels) => {
                let transfers: Vec<Spectrum> = kernels.iter().map(|kernel| fft.transfer(kernel)).collect();
                let powers = transfers.iter().map(power).collect();
                (Forward::Transfers(transfers), powers)
            }
            Blur::Varying(field) => {
                let mut bound = Plane::new(fft.spectrum_shape());
                field.kernels.iter().for_each(|kernel| bound.update(&power(&fft.spectrum(kernel)), f32::max));
                (Forward::Bounded { operator: Operator::new(blur, photo.shape()), bound: bound.clone() }, vec![bound])
            }
        };
        let laplacian = fft.laplacian();
        let gain = |power: &Plane| {
            power.zip(&laplacian, |power, l| 1.0 / (stiffness * power + light + first * l + second * l * l))
        };
        let gains = powers.iter().map(gain).collect();

        let extended = |planes: &[Plane], corner| {
            planes.iter().map(|plane| extend_periodic(plane, corner, fft.shape())).collect::<Vec<_>>()
        };
        let targets = extended(&photo.channels, frame.corner());
        let scene = start.map_or_else(|| targets.clone(), |start| extended(start, (0, 0)));
        let (spectra, duals) =
            (vec![Spectrum::new(fft.spectrum_shape()); count], vec![Plane::new(photo.shape()); count]);
        let mut admm =
            Self { photo, term, frame, whole, fft, forward, gains, stiffness, splits, scene, spectra, targets, duals };
        if start.is_some() || matches!(blur, Blur::Varying(_)) {
            for channel in 0..count {
                admm.fft.forward(&admm.scene[channel], &mut admm.spectra[channel]);
                admm.fit_data(channel);
            }
        }
        admm
    }

    /// Multiplies the first term's weight, down and across, by planes of the scene's size.
    pub fn guide(&mut self, factors: [Plane; 2]) {
        self.splits.guide = Some(factors.map(|plane| plane.window_clamped((0, 0), self.fft.shape())));
    }

    pub fn run(&mut self, iterations: usize, progress: Progress) -> Result<()> {
        for iteration in 0..iterations {
            self.splits.update(&self.scene);
            for channel in 0..self.scene.len() {
                self.solve(channel);
                self.fit_data(channel);
                progress.check()?;
            }
            progress.report(iteration + 1, iterations)?;
        }
        Ok(())
    }

    pub fn scene(&self) -> Vec<Plane> {
        self.scene.iter().map(|plane| plane.crop(self.whole)).collect()
    }

    /// The linear step.
    fn solve(&mut self, channel: usize) {
        let (scene, spectrum, stiffness) = (&mut self.scene[channel], &mut self.spectra[channel], self.stiffness);
        let gain = &self.gains[channel % self.gains.len()];
        self.splits.pull(channel, scene);
        match &mut self.forward {
            Forward::Transfers(transfers) => {
                let transfer = &transfers[channel % transfers.len()];
                self.fft.forward(&self.targets[channel], spectrum);
                self.fft.filter_beside(scene, spectrum, |line, pulls, targets| {
                    vectorized! {
                        for (((pull, target), transfer), gain) in
                            pulls.iter_mut().zip(targets).zip(transfer.row(line)).zip(gain.row(line))
                        {
                            *pull = (*pull + *target * transfer.conj() * stiffness) * gain;
                            *target = *pull;
                        }
                    }
                });
            }
            Forward::Bounded { operator, bound } => {
                let spread = operator.adjoint(&self.targets[channel].crop(self.frame), channel);
                scene.update(&spread.window((0, 0), scene.shape()), |pull, spread| pull + stiffness * spread);
                self.fft.filter_beside(scene, spectrum, |line, pulls, lasts| {
                    vectorized! {
                        for (((pull, last), bound), gain) in
                            pulls.iter_mut().zip(lasts).zip(bound.row(line)).zip(gain.row(line))
                        {
                            *pull = (*pull + *last * (bound * stiffness)) * gain;
                            *last = *pull;
                        }
                    }
                });
            }
        }
    }

    /// The data term's proximal step, and its dual's update.
    fn fit_data(&mut self, channel: usize) {
        let Self { photo, term, frame, stiffness, .. } = *self;
        let (target, spectrum) = (&mut self.targets[channel], &self.spectra[channel]);
        let kept = match &mut self.forward {
            Forward::Transfers(transfers) => {
                let transfer = &transfers[channel % transfers.len()];
                let blur = |line: usize, out: &mut [_]| {
                    vectorized! {
                        out.iter_mut()
                            .zip(spectrum.row(line))
                            .zip(transfer.row(line))
                            .for_each(|((out, a), b)| *out = a * b);
                    }
                };
                self.fft.inverse(blur, target);
                1.0
            }
            Forward::Bounded { operator, .. } => {
                target.paste(&operator.apply(&self.scene[channel], channel), (frame.top as isize, frame.left as isize));
                0.0
            }
        };
        target.par_rows().skip(frame.top).zip(self.duals[channel].par_rows()).enumerate().for_each(
            |(y, (target, dual))| {
                let (blurred, observed) = (&mut target[frame.xs()], photo.channels[channel].row(y));
                let mut split = vec![0.0; frame.cols];
                vectorized! {
                    dual.iter_mut().zip(&*blurred).for_each(|(moved, blurred)| *moved += blurred)
                }
                term.proximal(observed, dual, stiffness, &mut split);
                vectorized! {
                    if let Some(readings) = &photo.readings {
                        for ((split, &moved), &reading) in split.iter_mut().zip(&*dual).zip(readings[channel].row(y)) {
                            let binds =
                                (reading == Reading::Measured) | ((reading == Reading::Clipped) & (moved < *split));
                            *split = moved + indicator(binds) * (*split - moved);
                        }
                    }
                    for ((blurred, dual), split) in blurred.iter_mut().zip(dual).zip(&split) {
                        *dual -= split;
                        *blurred = split - *dual - (1.0 - kept) * *blurred;
                    }
                }
            },
        );
    }
}
