//! A whole run: from stored values to the blur, and to the restored values.

mod estimation;
mod exposure;
mod framing;
mod overflow;
mod restoration;
mod survey;

pub use exposure::{CLIPPED, Exposure, FAMILIAR, NoiseModel};
pub use restoration::{Restoration, Run};
pub use survey::{Band, Source};

use self::exposure::{Coded, Linear};
use self::framing::Framing;
use self::survey::Survey;
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::{Mask, Plane, Rect, Shape, Transfer};
use crate::observe::noise::Parts;
use crate::prior::Priors;
use crate::restore::{Restored, fits_everywhere};
use crate::runtime::{Error, Progress, Quality, Result};
use crate::search::{Alternation, Estimate, Method, Request, Verdict};
use crate::select::Setting;

/// The energy restorer has no working size, and takes twice the trained one's time for each pixel. On a photo with more
/// than this, its lead on laboratory data is not worth the wait, except at the best quality.
const MOST_PIXELS_BY_ENERGY: usize = 4_000_000;

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub method: Method,
    pub bound: Option<Shape>,
    pub region: Option<Rect>,
    pub initial: Option<&'a [Plane]>,
    pub chromatic: bool,
    pub varying: Option<bool>,
    pub kernel_priors: Option<&'a Priors>,
    pub alternation: Alternation<'a>,
    pub lists: bool,
}

pub enum Origin<'a> {
    Given(Blur),
    Sought(Search<'a>),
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
    /// With no blur if the verdict refuses it.
    pub estimate: Estimate,
    /// Whether the kernel runs into the requested bound.
    pub cut_off: bool,
    pub noise: f32,
    /// Whether a curve was found, where that was left open.
    pub is_encoded: bool,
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
        chosen && matches!(exposure.model, NoiseModel::Gaussian) && self.restoration.is_none_or(Restoration::is_plain)
    }
}

pub fn run(source: &impl Source, mut job: Job, progress: Progress) -> Result<Outcome> {
    // Estimation costs the same for any large photo, and restoration grows with it.
    let pixels = Rect::of(source.shape()).area() as f32;
    let share = if job.restoration.is_some() { 1.0 / (1.2 + pixels / 2e6) } else { 1.0 };
    let share = if job.method().is_some() { share } else { 0.0 };
    let stages = (progress.part(0.0, share), progress.part(share, 1.0));
    let mut found = None;
    if let Some(survey) = Survey::new(source, &job) {
        let (estimate, setting) = survey.estimate(&job, stages.0.stage("estimating"))?;
        if job.restoration.is_none() || estimate.verdict != Verdict::Restored {
            return survey.outcome(estimate);
        }
        found = Some((estimate, setting));
    }
    let mut exposure = source.exposure();
    let trained = job.allows_training(&exposure);
    let framing =
        (trained || job.method() == Some(Method::Auto)).then(|| Framing::find(&exposure, &job.origin)).flatten();
    if let Some(framing) = &framing {
        (exposure, job.origin) = (exposure.inside(framing.picture), framing.inward(job.origin));
    }
    let outcome = run_inside(exposure, job, found, stages)?;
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

/// A photo in the forms that a run needs.
struct Forms {
    coded: Option<Coded>,
    /// In linear light, unless the codes serve as well.
    light: Option<Photo>,
    linear: Linear,
}

impl Forms {
    fn new(exposure: Exposure, job: &Job, trained: bool, parts: Option<Parts>) -> Self {
        let Exposure { transfer, saturation, noise, .. } = exposure;
        let (photo, linear) = exposure.linear();
        let is_scored = |search: &Search| search.method == Method::Auto || search.lists || search.varying == Some(true);
        if !trained && !matches!(&job.origin, Origin::Sought(search) if is_scored(search)) {
            return Self { coded: None, light: Some(photo), linear };
        }
        // Only the trained restorer can act on a curve that it finds.
        let transfer = if trained { transfer } else { transfer.or(Some(Transfer::Linear)) };
        let (coded, light) = Coded::new(photo, (transfer, saturation), noise, !trained, parts);
        Self { coded: Some(coded), light, linear }
    }

    fn light(&self) -> Result<&Photo> {
        self.light.as_ref().or(self.coded.as_ref().map(|coded| &coded.observation.photo)).ok_or(Error::Cancelled)
    }

    fn coded(&self) -> Result<&Coded> {
        self.coded.as_ref().ok_or(Error::Cancelled)
    }

    fn estimate(&self, search: Search, job: &Job, progress: Progress) -> Result<(Estimate, Option<Setting>)> {
        let observation = self.coded.as_ref().map(|coded| &coded.observation);
        let photo = if search.method == Method::Auto { &self.coded()?.observation.photo } else { self.light()? };
        estimation::estimate(photo, observation, self.request(search, job)?, progress)
    }

    fn request<'a>(&'a self, search: Search<'a>, job: &Job) -> Result<Request<'a>> {
        let Search { method, bound, region, initial, chromatic, varying, kernel_priors, alternation, lists } = search;
        let (&Job { quality, seed, trace, .. }, term) = (job, &*self.linear.term);
        let (noise, range) = if method == Method::Auto {
            let seen = &self.coded()?.observation;
            (seen.noise.white, seen.photo.contrast().max(1e-6))
        } else {
            (self.linear.noise, self.linear.range)
        };
        Ok(Request {
            method,
            bound,
            region,
            initial,
            chromatic,
            varying,
            kernel_priors,
            alternation,
            term,
            noise,
            range,
            quality,
            seed,
            trace,
            lists,
        })
    }
}

/// `found` is the survey's estimate, if there was one. `stages` take the progress of estimating and of restoring.
fn run_inside(
    exposure: Exposure,
    job: Job,
    found: Option<(Estimate, Option<Setting>)>,
    stages: (Progress, Progress),
) -> Result<Outcome> {
    let Job { restoration, quality, seed, trace, .. } = job;
    let trained = job.allows_training(&exposure);
    let pixels = exposure.channels[0].data.len();
    let run =
        Run { method: job.method(), transfer: exposure.transfer.unwrap_or(Transfer::Linear), quality, seed, trace };
    let forms = Forms::new(exposure, &job, trained, None);
    let ((mut estimate, setting), bound) = match (job.origin, found) {
        (Origin::Given(blur), _) => ((Estimate::of(blur), None), None),
        (Origin::Sought(search), Some(found)) => (found, search.bound),
        (Origin::Sought(search), None) => {
            let job = Job { origin: Origin::Sought(search), ..job };
            (forms.estimate(search, &job, stages.0.stage("estimating"))?, search.bound)
        }
    };
    let cut_off = estimation::conclude(&mut estimate, bound);

    let (asked, progress) =
        (restoration.filter(|_| estimate.verdict == Verdict::Restored), stages.1.stage("restoring"));
    let coded = forms.coded.as_ref().filter(|coded| trained && coded.familiar);
    let mut network = None;
    if let Some(Coded { observation, .. }) = coded.filter(|_| asked.is_some()) {
        // A trace has maps of the photo's size.
        let may_reduce = !trace && quality != Quality::Best;
        let anew = || Setting::new(observation, &estimate.blur, may_reduce, progress);
        network = Some(setting.filter(|own| !trace || own.size.reduced().is_none()).map_or_else(anew, Ok)?);
    }
    let has_time = pixels <= MOST_PIXELS_BY_ENERGY || quality == Quality::Best;
    let mut restored = None;
    if let Some(asked) = asked.filter(|_| network.as_ref().is_none_or(|setting| setting.by_energy && has_time)) {
        let own = asked.by_energy(forms.light()?, &forms.linear, &estimate.blur, run, progress)?;
        // Only the trained restorer can spare a place that the blur does not fit.
        if network.is_none() || fits_everywhere(forms.light()?, &estimate.blur, &own.channels) {
            (restored, network) = (Some(own), None);
        }
    }
    let (noise, is_encoded) = match coded.filter(|_| restored.is_none()) {
        Some(coded) => coded.noise_and_curve(network.as_ref().map(|setting| setting.curve)),
        None => (forms.linear.noise, false),
    };
    if let (Some(asked), Some(setting), Some(coded)) = (asked, network, forms.coded) {
        restored = Some(asked.by_network(coded.observation, setting, run, progress)?);
    }
    Ok(Outcome { estimate, cut_off, noise, is_encoded, restored, kept: None })
}
