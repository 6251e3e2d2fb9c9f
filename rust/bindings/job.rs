//! The one call that estimates, restores, or does both.

use std::sync::Arc;

use numpy::PyReadonlyArray4;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{array, blur};
use super::input::Input;
use super::priors::{Description, build};
use super::supervisor::{Failure, supervise};
use crate::blur::Blur;
use crate::estimate::Estimate;
use crate::image::{Rect, Shape};
use crate::pipeline::{self, Job, Outcome};
use crate::restore::Restored;
use crate::runtime::Quality;
use crate::search::{Method, Verdict};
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
    varying: Option<bool>,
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
    supervise(py, None, None, &Failure::default(), |_| Ok(source.exposure().linear().noise))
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
    let search = if let Origin::Sought(search) = &origin { Some(search) } else { None };
    let built = |descriptions: Option<&Vec<Description>>| descriptions.map(|all| build(py, all, &failure)).transpose();
    let priors = built(options.priors.as_ref())?;
    let kernel_priors = built(search.and_then(|search| search.kernel_priors.as_ref()))?;
    let last_priors = built(restoration.as_ref().and_then(|restoration| restoration.priors.as_ref()))?;
    let origin = match &origin {
        Origin::Given(kernels, varying) => {
            pipeline::Origin::Given(blur(kernels.as_array(), *varying, source.stored.shape()))
        }
        Origin::Sought(search) => pipeline::Origin::Sought(pipeline::Search {
            method: method(&search.method),
            bound: search.kernel_size,
            region: search.region.map(|(top, left, rows, cols)| Rect { top, left, rows, cols }),
            chromatic: search.chromatic,
            varying: search.varying,
            kernel_priors: kernel_priors.as_deref(),
            priors: priors.as_deref(),
        }),
    };
    let restoration = restoration.map(|Restoration { strength, warm_start, sweeps, .. }| pipeline::Restoration {
        priors: last_priors.as_deref(),
        strength,
        warm_start,
        sweeps,
    });
    let job = Job { origin, restoration, quality: quality(&options.quality), seed: options.seed, trace: options.trace };

    let (estimate, noise, bent, restored) =
        supervise(py, options.threads, options.progress.as_ref(), &failure, |progress| {
            let Outcome { estimate, noise, bent, restored, kept } = pipeline::run(source.exposure(), job, progress)?;
            let written = |Restored { channels, history }| {
                (source.stored.encode(&channels, source.white, kept.as_ref()), history)
            };
            Ok((estimate, noise, bent, restored.map(written)))
        })?;

    let out = describe(py, &estimate)?;
    out.set_item("noise", noise)?;
    out.set_item("bent", bent)?;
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

pub fn quality(name: &str) -> Quality {
    match name {
        "fast" => Quality::Fast,
        "best" => Quality::Best,
        _ => Quality::Balanced,
    }
}

fn method(name: &str) -> Method {
    match name {
        "stochastic" => Method::Stochastic,
        "l0" => Method::L0,
        "cho-lee" => Method::ChoLee,
        "salient" => Method::Salient,
        _ => Method::Auto,
    }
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
