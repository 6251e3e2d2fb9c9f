//! A whole run: from stored values to the blur, and to the restored values.

mod exposure;
mod framing;

pub use exposure::{CLIPPED, Exposure, Loaded, NoiseModel};

use self::exposure::Coded;
use self::framing::Framing;
use crate::blur::Blur;
use crate::camera::grain::SURELY_A_CAMERA;
use crate::camera::{Curve, fringes};
use crate::estimate::{self, Estimate};
use crate::image::{Mask, Plane, Rect, Shape, Transfer};
use crate::prior::Priors;
use crate::published::LastStep;
use crate::restore::learned::{self, Conditions, ESTIMATED_ERROR, GIVEN_ERROR};
use crate::restore::{Model, Restored, Settings, restore};
use crate::runtime::{Error, Progress, Quality, Result};
use crate::search::{Course, Method, Request, Verdict};
use crate::walk::Tuning;

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub method: Method,
    pub bound: Option<Shape>,
    pub region: Option<Rect>,
    pub initial: Option<&'a [Plane]>,
    pub chromatic: bool,
    pub varying: Option<bool>,
    pub kernel_priors: Option<&'a Priors>,
    pub course: Course<'a>,
    pub lists: bool,
}

pub enum Origin<'a> {
    Given(Blur),
    Sought(Search<'a>),
}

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
}

pub struct Job<'a> {
    pub origin: Origin<'a>,
    /// None to stop once the blur is found.
    pub restoration: Option<Restoration<'a>>,
    pub quality: Quality,
    pub seed: u64,
    pub trace: bool,
}

pub struct Outcome {
    pub estimate: Estimate,
    pub noise: f32,
    /// Whether a curve was found, where that was left open.
    pub bent: bool,
    /// In stored values, unless the photo is left as it is.
    pub restored: Option<Restored>,
    /// The pixels of a border, which stay as they were.
    pub kept: Option<Mask>,
}

impl Job<'_> {
    fn method(&self) -> Option<Method> {
        if let Origin::Sought(search) = &self.origin { Some(search.method) } else { None }
    }

    /// Whether the trained restorer may run: no option asks for a solver of energies.
    fn allows_training(&self, exposure: &Exposure) -> bool {
        let chosen = self.method().map_or(exposure.transfer != Some(Transfer::Linear), |method| method == Method::Auto);
        let is_plain =
            |asked: Restoration| asked.priors.is_none() && asked.warm_start && asked.tuning == Tuning::default();
        chosen && matches!(exposure.model, NoiseModel::Gaussian) && self.restoration.is_none_or(is_plain)
    }
}

pub fn run(mut exposure: Exposure, mut job: Job, progress: Progress) -> Result<Outcome> {
    let trained = job.allows_training(&exposure);
    let framing =
        (trained || job.method() == Some(Method::Auto)).then(|| Framing::find(&exposure, &job.origin)).flatten();
    if let Some(framing) = &framing {
        (exposure, job.origin) = (exposure.inside(framing.picture), framing.inward(job.origin));
    }
    let outcome = run_inside(exposure, job, trained, progress)?;
    let is_finite = |restored: &Restored| {
        restored.channels.iter().flat_map(|plane| &plane.data).fold(true, |all, value| all & value.is_finite())
    };
    if !outcome.restored.as_ref().is_none_or(is_finite) {
        let cause =
            "the result overflowed: noise, strength or the weights of priors are far out of scale with the image";
        return Err(Error::Invalid(cause.into()));
    }
    Ok(match framing {
        Some(framing) => framing.outward(outcome),
        None => outcome,
    })
}

fn run_inside(exposure: Exposure, job: Job, trained: bool, progress: Progress) -> Result<Outcome> {
    let Exposure { transfer, saturation: clips, noise: given_noise, .. } = exposure;
    let method = job.method();
    let Job { restoration, quality, seed, trace, .. } = job;
    let Loaded { photo, term, noise, range } = exposure.linear();
    let (term, (rows, cols)) = (&*term, photo.shape());
    let (coded, mut linear) = if trained || method == Some(Method::Auto) {
        let (coded, linear) = Coded::new(photo, transfer, !trained);
        (Some(coded), linear)
    } else {
        (None, Some(photo))
    };
    let trained = trained && coded.as_ref().is_some_and(|coded| coded.familiar);
    let (grain, bent_grain) = coded.as_ref().map_or((noise, 0.0), Coded::grain);

    // Estimation costs the same for any large photo, and restoration grows with it.
    let share = if restoration.is_some() { 1.0 / (1.2 + (rows * cols) as f32 / 2e6) } else { 1.0 };
    let (estimate, progress) = match job.origin {
        Origin::Given(blur) => (Estimate::given(blur), progress),
        Origin::Sought(Search { method, bound, region, initial, chromatic, varying, kernel_priors, course, lists }) => {
            let request = Request {
                method,
                bound,
                region,
                initial,
                chromatic,
                varying,
                kernel_priors,
                course,
                term,
                noise,
                range,
                quality,
                is_plain_grain: bent_grain < 0.0,
                seed,
                trace,
                lists,
            };
            let (photo, request) = match (&coded, &linear) {
                (Some(Coded { photo, slope, .. }), _) => {
                    (photo, Request { noise: noise * slope, range: photo.contrast().max(1e-6), ..request })
                }
                (None, photo) => (photo.as_ref().ok_or(Error::Cancelled)?, request),
            };
            (
                estimate::estimate(photo, request, progress.part(0.0, share).stage("estimating"))?,
                progress.part(share, 1.0),
            )
        }
    };
    let (restoration, progress) =
        (restoration.filter(|_| estimate.verdict == Verdict::Restored), progress.stage("restoring"));
    let mut outcome = Outcome { estimate, noise, bent: false, restored: None, kept: None };
    let blur = &outcome.estimate.blur;
    let mut back = transfer.unwrap_or(Transfer::Linear);

    let curve_of = |coded: &Coded| {
        coded.curve.unwrap_or_else(|| Curve::likeliest(bent_grain, fringes::bent_odds(&coded.photo, blur)))
    };
    let mut coded = coded.filter(|_| trained).map(|coded| (curve_of(&coded), coded));
    // One blur of the values themselves, under simple noise, is just what the energies describe, and they do better.
    let is_simple = bent_grain < SURELY_A_CAMERA && matches!(blur, Blur::Uniform(_));
    if let Some((_, coded)) = coded.take_if(|(curve, _)| *curve == Curve::Straight && is_simple) {
        linear = Some(coded.photo);
    }

    if let Some((curve, coded)) = coded {
        outcome.noise = given_noise.unwrap_or(grain / coded.slope);
        outcome.bent = curve == Curve::Bent;
        let Some(Restoration { strength, nonnegative, .. }) = restoration else { return Ok(outcome) };
        let kernel_error = if method.is_some() { ESTIMATED_ERROR } else { GIVEN_ERROR };
        let conditions =
            Conditions { curve, clips, noise: outcome.noise * coded.slope, kernel_error }.at_strength(strength);
        let mut restored = learned::restore(&coded.photo, blur, conditions, quality, trace, progress)?;
        if nonnegative == Some(true) {
            restored.channels.iter_mut().for_each(|plane| plane.data.iter_mut().for_each(|code| *code = code.max(0.0)));
        }
        if matches!(back, Transfer::Power(_)) && curve == Curve::Bent {
            restored.channels.iter_mut().for_each(|plane| *plane = plane.map(|code| Transfer::Srgb.decode(code)));
        } else {
            back = Transfer::Linear;
        }
        outcome.restored = Some(restored);
    } else if let (Some(asked), Some(photo)) = (restoration, linear) {
        let Restoration { priors, strength, warm_start, tuning, initial, nonnegative } = asked;
        let light = |plane: &Plane| plane.map(|value| back.decode(value));
        let initial: Option<Vec<Plane>> = initial.map(|planes| planes.iter().map(light).collect());
        let last_step = method.and_then(|method| method.last_step(noise, range, strength));
        let model = match (priors, &last_step) {
            (Some(priors), _) => Model::Priors(priors),
            (None, Some(LastStep::Walk(priors))) => Model::Priors(priors),
            (None, &Some(LastStep::Spectral(smoothness, guide))) => Model::Spectral(smoothness, guide),
            (None, None) => Model::Automatic,
        };
        let settings = Settings {
            term,
            noise,
            range,
            estimated: method.is_some(),
            strength,
            quality,
            warm_start,
            tuning,
            initial: initial.as_deref(),
            nonnegative,
            seed,
            trace,
        };
        outcome.restored = Some(restore(&photo, blur, model, settings, progress)?);
    }
    for plane in
        outcome.restored.iter_mut().flat_map(|restored| &mut restored.channels).filter(|_| back != Transfer::Linear)
    {
        *plane = plane.map(|light| back.encode(light));
    }
    Ok(outcome)
}
