//! The restoration of one tile: the warm start, the walk and the patch filter.

use std::sync::Arc;

use super::lights::Lights;
use super::{Model, Restored, Settings, paper, patches};
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::{Mask, Plane};
use crate::prior::{ColorTotalVariation, Hessian, Prior, Priors, weighted};
use crate::runtime::{Progress, Quality, Random, Result};
use crate::spectral::{Admm, Smoothness};
use crate::walk::{History, SceneWalk, Schedule};

/// The automatic weight of total variation, over the noise to the power of 1.5, for a range of one.
const FIRST_WEIGHT: f32 = 0.7;
/// The weight of the second derivatives, relative to that. They keep smooth shading from turning into steps.
const SECOND_SHARE: f32 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub photo: &'a Photo,
    pub blur: &'a Blur,
    pub settings: Settings<'a>,
}

struct Walked {
    scene: Vec<Plane>,
    /// Unless there was no walk to make.
    residuals: Option<Vec<Plane>>,
    history: Option<History>,
}

impl Problem<'_> {
    fn automatic_smoothness(&self) -> Smoothness {
        let Settings { range, strength, .. } = self.settings;
        let channels = (self.photo.channels.len() as f32).sqrt();
        let first = FIRST_WEIGHT * range * (self.settings.noise / range).powf(1.5) * channels / strength;
        Smoothness { first, second: SECOND_SHARE * first, p: 1.0, isotropic: true, joint: true, range }
    }

    pub fn solve(&self, random: &mut Random, progress: Progress) -> Result<Restored> {
        let Settings { model, quality, warm_start, range, .. } = self.settings;
        let automatic = self.automatic_smoothness();
        let (smoothness, priors): (Smoothness, Vec<Arc<dyn Prior>>) = match model {
            Model::Automatic => {
                (automatic, vec![weighted(automatic.first, ColorTotalVariation), weighted(automatic.second, Hessian)])
            }
            Model::Priors(priors) => {
                let likeness = Smoothness::like(priors, self.photo.channels.len(), range)?;
                (
                    if likeness.first + likeness.second > 1e-3 * automatic.first { likeness } else { automatic },
                    priors.to_vec(),
                )
            }
            Model::Spectral(smoothness, _) => (smoothness, Vec::new()),
        };
        let (warming, walking, filtering) = match (model, warm_start) {
            (Model::Automatic, true) => (progress.part(0.0, 0.6), progress.part(0.6, 0.7), progress.part(0.7, 1.0)),
            (Model::Spectral(..), _) => (progress, progress.part(1.0, 1.0), progress),
            (_, true) => (progress.part(0.0, 0.3), progress.part(0.3, 1.0), progress),
            (_, false) => (progress, progress, progress.part(1.0, 1.0)),
        };

        let (frame, automatic) = (self.blur.frame(self.photo.shape()), matches!(model, Model::Automatic));
        let mut walked;
        if warm_start {
            let iterations = self.iterations();
            let scene = self.warm_start(smoothness, None, iterations, warming.part(0.0, 0.7))?;
            if let Some(lights) = Lights::find(self, &scene) {
                let scene = lights.restore(self, scene, smoothness, iterations, warming.part(0.7, 1.0))?;
                let [first, second] =
                    [&lights.reliable_data, &lights.unreliable_data].map(|photo| Problem { photo, ..*self });
                walked = first.walk(scene, &priors, Some(&lights.reliable), random, walking.part(0.0, 0.5))?;
                walked =
                    second.walk(walked.scene, &priors, Some(&lights.unreliable), random, walking.part(0.5, 1.0))?;
            } else if automatic && let Some(photo) = paper::as_measured(self, &scene) {
                return Problem { photo: &photo, ..*self }.solve(random, progress.part(0.4, 1.0));
            } else {
                walked = self.walk(scene, &priors, None, random, walking)?;
            }
        } else {
            let (corner, shape) =
                ((-(frame.top as isize), -(frame.left as isize)), self.blur.scene_shape(frame.shape()));
            let scene = self.photo.channels.iter().map(|channel| channel.window_clamped(corner, shape)).collect();
            walked = self.walk(scene, &priors, None, random, walking)?;
        }
        let Walked { mut scene, residuals, mut history } = walked;
        if automatic && quality > Quality::Fast {
            scene = patches::refine(self, scene, residuals, filtering)?;
        }

        if let Some(history) = &mut history {
            (history.proposed, history.accepted) = (history.proposed.crop(frame), history.accepted.crop(frame));
        }
        Ok(Restored { channels: scene.iter().map(|plane| plane.crop(frame)).collect(), history })
    }

    /// Of ADMM.
    fn iterations(&self) -> usize {
        let iterations = self.settings.quality.pick(8, 16, 40);
        match (self.settings.model, self.blur) {
            // A field's linear step is only a bound, and takes shorter strides.
            (_, Blur::Varying(_)) => iterations * 3 / 2,
            // A published last step has no second derivatives to wait for.
            (Model::Spectral(..), _) => iterations * 2 / 3,
            _ => iterations,
        }
    }

    pub fn warm_start(
        &self,
        smoothness: Smoothness,
        start: Option<&[Plane]>,
        iterations: usize,
        progress: Progress,
    ) -> Result<Vec<Plane>> {
        let count = self.photo.channels.len();
        if count > 1 && !smoothness.joint {
            let alone = |channel: usize| {
                let problem =
                    Problem { photo: &self.photo.channel(channel), blur: &self.blur.channel(channel), ..*self };
                let start = start.map(|start| &start[channel..=channel]);
                Ok(problem.warm_start(smoothness, start, iterations, progress.nth(channel, count))?.remove(0))
            };
            return (0..count).map(alone).collect();
        }
        let mut admm = Admm::new(self.photo, self.blur, self.settings.term, smoothness, start);
        admm.run(iterations / 2, progress.part(0.0, 0.5))?;
        if let Model::Spectral(_, Some(guide)) = self.settings.model {
            admm.guide(guide(&admm.scene()[0], smoothness.range));
        }
        admm.run(iterations - iterations / 2, progress.part(0.5, 1.0))?;
        Ok(admm.scene())
    }

    fn schedule(&self) -> Schedule {
        let Settings { model, quality, warm_start, sweeps, range, .. } = self.settings;
        let finishing = Schedule { range, ..Schedule::XIAO };
        let schedule = match model {
            _ if !warm_start => {
                Schedule { range, ..Schedule::gregson(sweeps.unwrap_or(quality.pick(20.0, 200.0, 1000.0))) }
            }
            // ADMM has nearly minimised this very energy, so a short walk shows whether there is more to gain.
            Model::Automatic => {
                Schedule { step: 0.0025, round: 0.0625, sweeps: quality.pick(0.0, 0.5, 4.0), stall: 0.02, ..finishing }
            }
            Model::Priors(_) => Schedule {
                step: 0.01,
                sweeps: if self.settings.estimated {
                    quality.pick(2.0, 5.0, 50.0)
                } else {
                    quality.pick(5.0, 30.0, 200.0)
                },
                stall: quality.pick(3e-3, 1e-3, 1e-4),
                ..finishing
            },
            Model::Spectral(..) => Schedule { sweeps: 0.0, ..finishing },
        };
        sweeps.map_or(schedule, |sweeps| Schedule { sweeps, round: 1.0, stall: 0.0, ..schedule })
    }

    fn walk(
        &self,
        scene: Vec<Plane>,
        priors: &Priors,
        free: Option<&[Mask]>,
        random: &mut Random,
        progress: Progress,
    ) -> Result<Walked> {
        let schedule = self.schedule();
        if schedule.sweeps == 0.0 && !self.settings.trace {
            return Ok(Walked { scene, residuals: None, history: None });
        }
        let mut walk = SceneWalk::new(scene, self.photo, self.blur, self.settings.term, priors);
        walk.free = free;
        if self.settings.trace {
            walk.record();
        }
        walk.run(schedule, random, progress)?;
        Ok(Walked { scene: walk.scene, residuals: Some(walk.residuals), history: walk.history })
    }
}
