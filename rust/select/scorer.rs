//! Trials of a proposal on a few patches. Besides what its restorer predicts, they hold a second opinion: that of the
//! local restorer, which has seen no kernel, and so cannot be misled by one that was fitted to the scene's own patterns.

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::blur::kernel::{shrunk, spread};
use crate::image::{Interpolation, Plane, Rect, grey, resize_part};
use crate::map::Map;
use crate::observe::Curve;
use crate::propose::prediction::{Prediction, Predictor};
use crate::propose::{Family, Proposal, Search};
use crate::restore::local::{Places, pass};
use crate::runtime::{Progress, Result};
use crate::spectral::Periodogram;

/// Of the patch whose spectrum is read, which is where most proposers fit their kernels, and of a subject's patch.
const SIDE: usize = 448;
const SUBJECT_SIDE: usize = 192;

/// What the local restorer makes of a patch.
#[derive(Clone)]
pub struct Opinion {
    pub patch: Rect,
    pub photo: Plane,
    pub change: Plane,
    /// The mean squared errors to expect without that change, and with it.
    pub before: f32,
    pub after: f32,
    /// Their difference in each place.
    saved: Plane,
    /// How long the blur looks.
    pub length: f32,
}

impl Opinion {
    fn new(search: &Search, zoom: f32, patch: Rect, kernel: Option<&Plane>, progress: Progress) -> Result<Self> {
        let photo = search.pyramid.plain(zoom, patch);
        let planes = pass::run(&[photo.clone(), photo.clone(), photo.clone()], kernel, progress)?;
        let (change, length) = (grey(&planes[..3]), planes[5].map(f32::ln_1p).mean().exp_m1());
        let saved = planes[3].zip(&planes[4], |before, after| before - after);
        Ok(Self { patch, photo, change, before: planes[3].mean(), after: planes[4].mean(), saved, length })
    }

    /// If each pixel gets its share of the change.
    fn prediction(&self, share: &Plane) -> Prediction {
        let error = self.before - self.saved.zip(share, |a, b| a * b).mean();
        let result = self.change.zip(share, |a, b| a * b).zip(&self.photo, |a, b| a + b);
        let (gain, photo_error, misfit, first_misfit) =
            (10.0 * (self.before / error).log10(), self.before, error, error);
        let (kernel_error, fallback) = (0.0, 0.0);
        Prediction { gain, error, photo_error, kernel_error, misfit, first_gain: gain, first_misfit, fallback, result }
    }
}

/// One patch's trial.
pub struct Tried {
    pub own: Prediction,
    pub opinion: Opinion,
    /// From the photo to the result, and how long the blur looks in that.
    pub change: Plane,
    pub length: f32,
}

pub struct Measurements<'a> {
    pub search: &'a Search<'a>,
    pub proposal: &'a Proposal,
    pub curve: Curve,
    /// That of the window where the spectrum is read, with its length and its width.
    pub kernel: Plane,
    pub spread: [f32; 2],
    /// How much likelier that spectrum is with the kernel than with no blur.
    pub evidence: f32,
    pub patches: Vec<Tried>,
}

impl Measurements<'_> {
    pub fn mean(&self, of: fn(&Prediction) -> f32) -> f32 {
        self.patches.iter().map(|patch| of(&patch.own)).sum::<f32>() / self.patches.len() as f32
    }
}

/// What does not depend on the proposal is measured once, and only if there is one.
pub struct Scorer<'a> {
    search: Search<'a>,
    shared: OnceLock<(Rect, Periodogram, Vec<Opinion>)>,
}

impl<'a> Scorer<'a> {
    pub fn new(search: Search<'a>) -> Self {
        Self { search, shared: OnceLock::new() }
    }

    fn shared(&self, progress: Progress) -> Result<&(Rect, Periodogram, Vec<Opinion>)> {
        if let Some(shared) = self.shared.get() {
            return Ok(shared);
        }
        let predictor @ Predictor { pyramid, zoom, .. } = self.search.predictor();
        let (window, patches) = (pyramid.best_window(zoom, SIDE), predictor.patches(self.search.request.quality));
        let opinion = |&patch: &Rect| Opinion::new(&self.search, zoom, patch, None, progress);
        let (spectrum, opinions) = rayon::join(
            || Periodogram::new(&pyramid.patch(zoom, window, Interpolation::Area).channels[0], pyramid.noise * zoom),
            || patches.par_iter().map(opinion).collect::<Result<_>>(),
        );
        let opinions = opinions?;
        Ok(self.shared.get_or_init(|| (window, spectrum, opinions)))
    }

    pub fn measure(&'a self, proposal: &'a Proposal, curve: Curve, progress: Progress) -> Result<Measurements<'a>> {
        let (&(window, ref spectrum, ref opinions), predictor) = (self.shared(progress)?, self.search.predictor());
        let (blur, (y, x)) = (predictor.shrunk(&proposal.blur), window.centre());
        let tried = |own: Prediction, opinion: Opinion| {
            let (change, length) =
                (own.result.zip(&opinion.photo, |a, b| a - b), Map::of_patch(&own.result, progress)?);
            Ok(Tried { own, opinion, change, length })
        };
        let shape = predictor.pyramid.shape_at(predictor.zoom);
        let of_patch = |opinion: &Opinion| match proposal.places.as_ref().and_then(|own| own.share.as_ref()) {
            Some(cells) => {
                let share = resize_part(cells, shape, opinion.patch, Interpolation::Linear);
                tried(opinion.prediction(&share), opinion.clone())
            }
            None => tried(Predictor { curve, ..predictor }.of_patch(&blur, opinion.patch, progress)?, opinion.clone()),
        };
        let patches = match proposal.places.as_ref().filter(|_| proposal.family == Family::Subject) {
            Some(places) => {
                let [informed, blind] = self.of_subject(places, spread(&proposal.kernel())[0], progress)?;
                vec![tried(informed.prediction(&Plane::filled(informed.patch.shape(), 1.0)), blind)?]
            }
            None => opinions.par_iter().map(of_patch).collect::<Result<_>>()?,
        };
        let kernel = proposal.blur.at((y / predictor.zoom) as usize, (x / predictor.zoom) as usize);
        let evidence = spectrum.evidence(&shrunk(&kernel, predictor.zoom, window.shape())).gain;
        let (search, spread) = (&self.search, spread(&kernel));
        Ok(Measurements { search, proposal, curve, kernel, spread, evidence, patches })
    }

    /// Its most blurred place, with its kernel and without.
    fn of_subject(&self, places: &Places, length: f32, progress: Progress) -> Result<[Opinion; 2]> {
        let search @ Search { pyramid, map, camera, .. } = &self.search;
        let zoom = Predictor::new(pyramid, *camera, length).zoom.min(places.zoom);
        let patch = map.patch_at(map.most_blurred(&map.moving), SUBJECT_SIDE, pyramid.shape_at(zoom));
        let kernel = places.subjects.first().map(|own| shrunk(&own.kernel, zoom / places.zoom, patch.shape()));
        let opinion = |kernel: Option<&Plane>| Opinion::new(search, zoom, patch, kernel, progress);
        let (informed, blind) = rayon::join(|| opinion(kernel.as_ref()), || opinion(None));
        Ok([informed?, blind?])
    }
}
