//! The one call that estimates, restores, or does both.

use std::sync::Arc;

use numpy::PyReadonlyArray4;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{array, blur};
use super::input::{Input, Loaded};
use super::priors::{Description, build};
use super::supervisor::{Failure, supervise};
use crate::blur::Blur;
use crate::estimate::{Estimate, LastStep, Method, Request, Verdict, estimate};
use crate::image::{Rect, Shape};
use crate::restore::{Model, Restored, Settings, restore};
use crate::runtime::{Error, Quality};
use crate::walk::History;

/// Options of every call.
#[derive(FromPyObject)]
pub struct Run {
    quality: String,
    priors: Option<Vec<Description>>,
    seed: u64,
    threads: Option<usize>,
    progress: Option<Py<PyAny>>,
    trace: bool,
}

#[derive(FromPyObject)]
pub struct Search {
    method: String,
    kernel_size: Option<Shape>,
    region: Option<(usize, usize, usize, usize)>,
    chromatic: bool,
    varying: bool,
    kernel_priors: Option<Vec<Description>>,
}

#[derive(FromPyObject)]
pub struct Restoration {
    /// The image priors again, with their weights divided by the strength.
    priors: Option<Vec<Description>>,
    strength: f32,
    warm_start: bool,
    sweeps: Option<f32>,
}

#[derive(FromPyObject)]
pub enum Origin<'py> {
    Given(PyReadonlyArray4<'py, f32>, bool),
    Sought(Search),
}

/// The noise that a run would assume.
#[pyfunction]
pub fn measure(py: Python, input: Input) -> PyResult<f32> {
    let source = input.source();
    supervise(py, None, None, &Failure::default(), |_| Ok(source.load().noise))
}

#[pyfunction]
pub fn run<'py>(
    py: Python<'py>,
    input: Input<'py>,
    options: Run,
    origin: Origin<'py>,
    restoration: Option<Restoration>,
) -> PyResult<Bound<'py, PyDict>> {
    let (source, failure) = (input.source(), Arc::new(Failure::default()));
    let (given, search) = match &origin {
        Origin::Given(kernels, varying) => (Some((kernels.as_array(), *varying)), None),
        Origin::Sought(search) => (None, Some(search)),
    };
    let built = |descriptions: Option<&Vec<Description>>| descriptions.map(|all| build(py, all, &failure)).transpose();
    let priors = built(options.priors.as_ref())?;
    let kernel_priors = built(search.and_then(|search| search.kernel_priors.as_ref()))?;
    let last_priors = built(restoration.as_ref().and_then(|restoration| restoration.priors.as_ref()))?;
    let quality = match options.quality.as_str() {
        "fast" => Quality::Fast,
        "best" => Quality::Best,
        _ => Quality::Balanced,
    };
    let method = match search.map(|search| search.method.as_str()) {
        Some("stochastic") => Method::Stochastic,
        Some("l0") => Method::L0,
        Some("cho-lee") => Method::ChoLee,
        Some("salient") => Method::Salient,
        _ => Method::Auto,
    };
    let Run { seed, trace, .. } = options;

    let (found, noise, restored) = supervise(py, options.threads, options.progress.as_ref(), &failure, |progress| {
        let Loaded { photo, term, noise, range } = source.load();
        let (term, (rows, cols)) = (&*term, photo.shape());
        // Estimation costs the same for any large photo, and restoration grows with it.
        let share = if restoration.is_some() { 1.0 / (1.2 + (rows * cols) as f32 / 2e6) } else { 1.0 };
        let (found, progress) = match (given, search) {
            (Some((kernels, varying)), _) => {
                let blur = blur(kernels, varying, (rows, cols));
                (Estimate { blur, verdict: Verdict::Restored, cut_off: false, snapshots: Vec::new() }, progress)
            }
            (None, search) => {
                let &Search { kernel_size: bound, region, chromatic, varying, .. } = search.ok_or(Error::Cancelled)?;
                let region = region.map(|(top, left, rows, cols)| Rect { top, left, rows, cols });
                let (priors, kernel_priors) = (priors.as_deref(), kernel_priors.as_deref());
                let request = Request {
                    method,
                    bound,
                    region,
                    chromatic,
                    varying,
                    kernel_priors,
                    priors,
                    term,
                    noise,
                    range,
                    quality,
                    seed,
                    trace,
                };
                (estimate(&photo, request, progress.part(0.0, share).stage("estimating"))?, progress.part(share, 1.0))
            }
        };
        let Some(&Restoration { strength, warm_start, sweeps, .. }) =
            restoration.as_ref().filter(|_| found.verdict == Verdict::Restored)
        else {
            return Ok((found, noise, None));
        };
        let last_step = method.last_step(noise, range, strength);
        let model = match (&last_priors, &last_step) {
            (Some(priors), _) | (None, Some(LastStep::Walk(priors))) => Model::Priors(priors),
            (None, &Some(LastStep::Spectral(smoothness, guide))) => Model::Spectral(smoothness, guide),
            (None, None) => Model::Automatic,
        };
        let estimated = search.is_some();
        let settings =
            Settings { model, term, noise, range, estimated, strength, quality, warm_start, sweeps, seed, trace };
        let Restored { channels, history } = restore(&photo, &found.blur, settings, progress.stage("restoring"))?;
        drop(photo);
        if !channels.iter().all(|channel| channel.data.iter().fold(true, |finite, value| finite & value.is_finite())) {
            return Err(Error::Invalid(
                "the result overflowed: noise, strength or the weights of priors are far out of scale with the image"
                    .into(),
            ));
        }
        Ok((found, noise, Some((source.stored.encode(&channels, source.encoding), history))))
    })?;

    let out = describe(py, &found)?;
    out.set_item("noise", noise)?;
    if let Some((image, history)) = restored {
        out.set_item("image", image.into_python(py))?;
        if let Some(History { rounds, proposed, accepted }) = history {
            let rounds: Vec<_> =
                rounds.iter().map(|round| (round.sweeps, round.energy, round.acceptance, round.step)).collect();
            out.set_item("history", (rounds, array(py, &proposed), array(py, &accepted)))?;
        }
    }
    Ok(out)
}

fn describe<'py>(py: Python<'py>, found: &Estimate) -> PyResult<Bound<'py, PyDict>> {
    let out = PyDict::new(py);
    out.set_item("kernels", found.blur.kernels().iter().map(|kernel| array(py, kernel)).collect::<Vec<_>>())?;
    out.set_item("grid", if let Blur::Varying(field) = &found.blur { Some(field.grid()) } else { None })?;
    out.set_item(
        "verdict",
        match found.verdict {
            Verdict::Restored => "restored",
            Verdict::AlreadySharp => "already-sharp",
            Verdict::NoReliableBlur => "no-reliable-blur",
        },
    )?;
    out.set_item("cut_off", found.cut_off)?;
    out.set_item(
        "snapshots",
        found.snapshots.iter().map(|one| (array(py, &one.kernel), array(py, &one.image))).collect::<Vec<_>>(),
    )?;
    Ok(out)
}
