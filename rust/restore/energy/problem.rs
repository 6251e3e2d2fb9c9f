//! One tile's energy, and the two solvers that lower it: ADMM and the walk.

use super::{Guide, floor};
use crate::blur::Blur;
use crate::data::{DataTerm, Photo};
use crate::image::filter::median;
use crate::image::{Mask, Plane};
use crate::prior::Priors;
use crate::restore::{Options, Restored};
use crate::runtime::{Progress, Random, Result};
use crate::spectral::{Admm, Smoothness};
use crate::walk::{History, SceneWalk, Schedule};

/// The automatic weight of total variation, over the noise to the power of 1.5, for a range of one.
const FIRST_WEIGHT: f32 = 0.7;
/// The weight of the second derivatives, relative to that. They keep smooth shading from turning into steps.
const SECOND_SHARE: f32 = 0.3;
/// A loss that limits each pixel's pull also slows ADMM, which gets this many times the iterations.
const OUTLIER_PATIENCE: usize = 3;
/// Stars over a background need this many times the iterations to become points.
const BACKGROUND_PATIENCE: usize = 6;

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub term: &'a dyn DataTerm,
    /// The standard deviation of the noise after the data term's curve, and the range of the photo's values.
    pub noise: f32,
    pub range: f32,
    pub estimated: bool,
    /// With the initial image in linear light.
    pub options: Options<'a>,
}

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub photo: &'a Photo,
    pub blur: &'a Blur,
    pub settings: Settings<'a>,
}

/// What a model asks of the solvers.
#[derive(Clone, Copy)]
pub struct Solvers<'a> {
    /// For ADMM.
    pub smoothness: Smoothness,
    pub guide: Option<Guide>,
    pub iterations: usize,
    /// With one, ADMM makes from half as many to half as many again, until the scene moves by less than that.
    pub tolerance: Option<f32>,
    /// For the walk.
    pub priors: &'a Priors,
    pub schedule: Schedule,
}

pub struct Walked {
    pub scene: Vec<Plane>,
    /// Unless there was no walk to make.
    pub residuals: Option<Vec<Plane>>,
    pub history: Option<History>,
}

impl Problem<'_> {
    pub fn automatic_smoothness(&self) -> Smoothness {
        let (range, strength) = (self.settings.range, self.settings.options.strength);
        let channels = (self.photo.channels.len() as f32).sqrt();
        let first = FIRST_WEIGHT * range * (self.settings.noise / range).powf(1.5) * channels / strength;
        Smoothness { first, second: SECOND_SHARE * first, p: 1.0, isotropic: true, joint: true, range }
    }

    /// Of ADMM.
    pub fn iterations(&self) -> usize {
        let iterations = self.settings.options.quality.pick(8, 16, 40);
        // A field's linear step is only a bound, and takes shorter strides.
        let iterations = if matches!(self.blur, Blur::Varying(_)) { iterations * 3 / 2 } else { iterations };
        if self.photo.background.is_some() {
            BACKGROUND_PATIENCE * iterations
        } else if self.photo.has_outliers(self.settings.term) {
            OUTLIER_PATIENCE * iterations
        } else {
            iterations
        }
    }

    /// ADMM for its usual iterations, and no walk.
    pub fn admm(&self, smoothness: Smoothness) -> Solvers<'static> {
        let schedule = Schedule { sweeps: 0.0, ..Schedule::XIAO };
        Solvers { smoothness, guide: None, iterations: self.iterations(), tolerance: None, priors: &[], schedule }
    }

    pub fn warm_start(&self, solvers: Solvers, start: Option<&[Plane]>, progress: Progress) -> Result<Vec<Plane>> {
        let (Solvers { smoothness, iterations, .. }, count) = (solvers, self.photo.channels.len());
        if count > 1 && !smoothness.joint {
            let alone = |channel: usize| {
                let problem =
                    Problem { photo: &self.photo.channel(channel), blur: &self.blur.channel(channel), ..*self };
                let start = start.map(|start| &start[channel..=channel]);
                Ok(problem.warm_start(solvers, start, progress.nth(channel, count))?.remove(0))
            };
            return (0..count).map(alone).collect();
        }
        let (term, nonnegative) = (self.settings.term, self.settings.options.nonnegative);
        let cleaned = (start.is_none() && self.photo.has_outliers(term))
            .then(|| self.photo.channels.iter().map(|plane| self.blur.first_scene(&median(plane))).collect::<Vec<_>>());
        let start = start.or(cleaned.as_deref());
        if let Some(floors) = self.background() {
            // The range sets the splits' stiffness. A few stars hardly count in the photo's, but are the slowest to settle.
            let peaks = self.photo.channels.iter().zip(&floors).map(|(plane, floor)| plane.max() - floor.mean());
            let range = peaks.fold(smoothness.range, f32::max);
            // A sparse prior's weight is relative to the range, and is to stay as it is.
            let first = smoothness.first * (smoothness.range / range).powf(1.0 - smoothness.p);
            let mut admm =
                Admm::new(self.photo, self.blur, term, Smoothness { range, first, ..smoothness }, start, Some(true));
            admm.keep_above(&floors, iterations);
            admm.run(iterations, progress)?;
            return Ok(admm.scene());
        }
        let mut admm = Admm::new(self.photo, self.blur, term, smoothness, start, nonnegative);
        admm.run(iterations / 2, progress.part(0.0, 0.5))?;
        if let Some(guide) = solvers.guide {
            admm.guide(guide(&admm.scene()[0], smoothness.range));
        }
        match solvers.tolerance {
            Some(tolerance) => admm.settle(iterations, tolerance, progress.part(0.5, 1.0))?,
            None => admm.run(iterations - iterations / 2, progress.part(0.5, 1.0))?,
        }
        Ok(admm.scene())
    }

    /// The walk from the photo itself (Gregson et al. 2013), or from a given image.
    pub fn cold_walk(&self, solvers: Solvers, random: &mut Random, progress: Progress) -> Result<Walked> {
        let Options { quality, tuning, initial, .. } = self.settings.options;
        let schedule = Schedule::gregson(tuning.sweeps.unwrap_or(quality.pick(20.0, 200.0, 1000.0)));
        let scene = initial.unwrap_or(&self.photo.channels).iter().map(|plane| self.blur.first_scene(plane)).collect();
        self.walk(scene, Solvers { schedule, ..solvers }, None, random, progress)
    }

    pub fn walk(
        &self,
        mut scene: Vec<Plane>,
        solvers: Solvers,
        free: Option<&[Mask]>,
        random: &mut Random,
        progress: Progress,
    ) -> Result<Walked> {
        let Settings { range, term, options: Options { tuning, trace, .. }, .. } = self.settings;
        let schedule = Schedule { range, ..solvers.schedule }.tuned(tuning);
        let schedule = if tuning.sweeps.is_some() { Schedule { round: 1.0, stall: 0.0, ..schedule } } else { schedule };
        self.constrain(&mut scene);
        if schedule.sweeps == 0.0 && !trace {
            return Ok(Walked { scene, residuals: None, history: None });
        }
        let floors = self.floors();
        let mut walk = SceneWalk::new(scene, self.photo, self.blur, term, solvers.priors);
        (walk.free, walk.floors) = (free, floors.as_deref());
        if trace {
            walk.record();
        }
        walk.run(schedule, random, progress)?;
        Ok(Walked { scene: walk.scene, residuals: Some(walk.residuals), history: walk.history })
    }

    /// The photo's background, of the scene's size, and raised to zero if light must not be negative.
    pub fn background(&self) -> Option<Vec<Plane>> {
        let least = if self.settings.options.nonnegative == Some(true) { 0.0 } else { f32::MIN };
        let extended = |plane: &Plane| self.blur.first_scene(plane).map(|level| level.max(least));
        Some(self.photo.background.as_ref()?.iter().map(extended).collect())
    }

    /// For each channel, the levels that the scene must not fall below: the background, or else zero if that was asked for.
    fn floors(&self) -> Option<Vec<Plane>> {
        let zeros = || vec![Plane::new(self.blur.scene_shape(self.photo.shape())); self.photo.channels.len()];
        self.background().or_else(|| (self.settings.options.nonnegative == Some(true)).then(zeros))
    }

    /// Lifts a scene to its floors, if it has any.
    pub fn constrain(&self, scene: &mut [Plane]) {
        let (rows, cols) = self.blur.kernel_shape();
        for (plane, floor) in scene.iter_mut().zip(self.floors().unwrap_or_default()) {
            floor::settle(plane, &floor, (rows / 2 + 2, cols / 2 + 2));
        }
    }

    /// The part of the scene that lies under the photo.
    pub fn framed(&self, Walked { scene, mut history, .. }: Walked) -> Restored {
        let frame = self.blur.frame(self.photo.shape());
        if let Some(history) = &mut history {
            (history.proposed, history.accepted) = (history.proposed.crop(frame), history.accepted.crop(frame));
        }
        Restored { channels: scene.iter().map(|plane| plane.crop(frame)).collect(), history }
    }
}
