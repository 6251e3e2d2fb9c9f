//! The way into each of the two restorers.

use super::exposure::Linear;
use super::overflow::spill;
use crate::blur::Blur;
use crate::data::{Photo, Reading};
use crate::image::{Plane, Transfer, grey};
use crate::observe::{Curve, Observation};
use crate::prior::Priors;
use crate::published::LastStep;
use crate::restore::learned::{self, Conditions, GIVEN_ERROR};
use crate::restore::{Model, Restored, Settings, are_channels_alike, restore};
use crate::runtime::{Progress, Quality, Result};
use crate::search::Method;
use crate::select::Setting;
use crate::walk::Tuning;

#[derive(Clone, Copy)]
pub struct Restoration<'a> {
    /// With their weights already divided by the strength.
    pub priors: Option<&'a Priors>,
    pub strength: f32,
    pub warm_start: bool,
    pub tuning: Tuning,
    /// In stored values.
    pub initial: Option<&'a [Plane]>,
    pub nonnegative: Option<bool>,
    /// The highest stored value, if they are integers.
    pub ceiling: Option<f32>,
}

/// What both restorers are told besides.
#[derive(Clone, Copy)]
pub struct Run {
    /// That found the blur, unless it was given.
    pub method: Option<Method>,
    pub transfer: Transfer,
    pub quality: Quality,
    pub seed: u64,
    pub trace: bool,
}

impl Restoration<'_> {
    /// Whether no option asks for a solver of energies.
    pub fn is_plain(self) -> bool {
        self.priors.is_none() && self.warm_start && self.tuning == Tuning::default()
    }

    /// In stored values.
    pub(super) fn by_network(
        self,
        observation: Observation,
        Setting { size, blur, curve, kernel_error, .. }: Setting,
        run: Run,
        progress: Progress,
    ) -> Result<Restored> {
        let ((mut small, detail), kernel_error) =
            (size.split(observation), run.method.map_or(GIVEN_ERROR, |_| kernel_error));
        // The network tells clipped pixels by their values.
        small.photo.readings.take_if(|all| all.iter().all(|readings| !readings.data.contains(&Reading::Missing)));
        let conditions =
            Conditions { curve, clips: small.clips, noise: small.noise.level, kernel_error }.at_strength(self.strength);
        let Restored { mut channels, history } =
            learned::restore(&small.photo, &blur, conditions, run.quality, run.trace, progress)?;
        drop(small);
        if let Some(detail) = detail {
            channels.iter_mut().for_each(|plane| detail.enlarge(plane));
        }
        if self.nonnegative == Some(true) {
            channels.iter_mut().for_each(|plane| plane.data.iter_mut().for_each(|code| *code = code.max(0.0)));
        }
        if matches!(run.transfer, Transfer::Power(_)) && curve == Curve::Gamma {
            let stored = |code: f32| run.transfer.encode(Transfer::Srgb.decode(code));
            channels.iter_mut().for_each(|plane| *plane = plane.map(stored));
        }
        Ok(Restored { channels, history })
    }

    /// From light to stored values.
    pub fn by_energy(
        self,
        photo: &Photo,
        linear: &Linear,
        blur: &Blur,
        run: Run,
        progress: Progress,
    ) -> Result<Restored> {
        let Self { priors, strength, warm_start, mut tuning, initial, nonnegative, ceiling } = self;
        let &Linear { noise, range, .. } = linear;
        let light = |plane: &Plane| plane.map(|value| run.transfer.decode(value));
        let initial: Option<Vec<Plane>> = initial.map(|planes| planes.iter().map(light).collect());
        let last_step = run.method.and_then(|method| method.last_step(noise, range, strength));
        let model = match (priors, &last_step) {
            (Some(priors), _) => Model::Priors(priors),
            (None, Some(LastStep::Walk(priors, sweeps))) => {
                tuning.sweeps.get_or_insert(*sweeps);
                Model::Priors(priors)
            }
            (None, &Some(LastStep::Spectral(smoothness, guide))) => Model::Spectral(smoothness, guide),
            (None, None) => Model::Automatic,
        };
        let settings = Settings {
            term: &*linear.term,
            noise,
            range,
            estimated: run.method.is_some(),
            strength,
            quality: run.quality,
            warm_start,
            tuning,
            initial: initial.as_deref(),
            nonnegative,
            seed: run.seed,
            trace: run.trace,
        };
        let mut restored = restore(photo, blur, model, settings, progress)?;
        // The walk moves each channel by itself, which would give colour to a grey photo.
        if run.method == Some(Method::Auto) && are_channels_alike(photo, blur) {
            let mean = grey(&restored.channels);
            restored.channels.fill(mean);
        }
        // The default makes a picture to look at. Any other result in linear values may be measured.
        if let Some(ceiling) = ceiling.filter(|_| run.method != Some(Method::Auto) && run.transfer == Transfer::Linear)
        {
            let (rows, cols) = blur.kernel_shape();
            spill(&mut restored.channels, photo, ceiling, (rows / 2, cols / 2));
        }
        for plane in restored.channels.iter_mut().filter(|_| run.transfer != Transfer::Linear) {
            *plane = plane.map(|light| run.transfer.encode(light));
        }
        Ok(restored)
    }
}
