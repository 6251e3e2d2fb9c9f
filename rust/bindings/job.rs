//! The one call that estimates, restores, or does both.

use std::sync::Arc;

use numpy::{PyReadonlyArray3, PyReadonlyArray4};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{array, blur, channels};
use super::input::Input;
use super::priors::{Description, build};
use super::supervisor::{Failure, supervise};
use crate::blur::Blur;
use crate::image::{Rect, Shape};
use crate::pipeline::{self, Job, Outcome, Source};
use crate::restore::Restored;
use crate::runtime::Quality;
use crate::search::{Alternation, Estimate, Method, Verdict};
use crate::walk::{History, Tuning};

/// Options of every call.
#[derive(FromPyObject)]
pub struct Run {
    quality: String,
    seed: u64,
    threads: Option<usize>,
    progress: Option<Py<PyAny>>,
    trace: bool,
}

#[derive(FromPyObject)]
pub struct Search<'py> {
    method: String,
    kernel_size: Option<Shape>,
    region: Option<(usize, usize, usize, usize)>,
    /// `(1, channels or 1, h, w)`.
    initial_kernel: Option<PyReadonlyArray4<'py, f32>>,
    chromatic: bool,
    varying: Option<bool>,
    kernel_priors: Option<Vec<Description>>,
    lists: bool,
    /// For each scale.
    priors: Vec<Vec<Description>>,
    turns: Option<usize>,
    image_walk: Walk,
    kernel_walk: Walk,
}

/// Sweeps, the first step, acceptance, shrink and tolerance.
type Walk = [Option<f32>; 5];

fn tuning([sweeps, step, acceptance, shrink, tolerance]: Walk) -> Tuning {
    Tuning { sweeps, step, acceptance, shrink, tolerance }
}

#[derive(FromPyObject)]
pub struct Restoration<'py> {
    /// With their weights divided by the strength.
    priors: Option<Vec<Description>>,
    strength: f32,
    warm_start: bool,
    walk: Walk,
    /// `(rows, columns, channels)`, with white at 1.
    initial_image: Option<PyReadonlyArray3<'py, f32>>,
    nonnegative: Option<bool>,
    /// With white at 1.
    ceiling: Option<f32>,
}

#[derive(FromPyObject)]
#[expect(clippy::large_enum_variant, reason = "there is one for each run")]
pub enum Origin<'py> {
    Given(PyReadonlyArray4<'py, f32>, bool),
    Sought(Search<'py>),
}

/// The noise that a run would assume.
#[pyfunction]
pub fn measure(py: Python, input: Input) -> PyResult<f32> {
    let failure = Arc::default();
    let source = input.source(py, &failure);
    supervise(py, None, None, &failure, |_| Ok(source.exposure().linear().1.noise))
}

#[pyfunction]
pub fn run<'py>(
    py: Python<'py>,
    input: Input<'py>,
    options: Run,
    origin: Origin<'py>,
    restoration: Option<Restoration<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let failure = Arc::new(Failure::default());
    let source = input.source(py, &failure);
    let search = if let Origin::Sought(search) = &origin { Some(search) } else { None };
    let built = |descriptions: Option<&Vec<Description>>| descriptions.map(|all| build(py, all, &failure)).transpose();
    let scales = search.iter().flat_map(|search| &search.priors);
    let priors = scales.map(|all| build(py, all, &failure)).collect::<PyResult<Vec<_>>>()?;
    let kernel_priors = built(search.and_then(|search| search.kernel_priors.as_ref()))?;
    let last_priors = built(restoration.as_ref().and_then(|restoration| restoration.priors.as_ref()))?;
    let initial = search.and_then(|search| search.initial_kernel.as_ref());
    let initial = initial.map(|kernels| blur(kernels.as_array(), false, source.stored.shape()));
    let origin = match &origin {
        Origin::Given(kernels, varying) => {
            pipeline::Origin::Given(blur(kernels.as_array(), *varying, source.stored.shape()))
        }
        Origin::Sought(search) => pipeline::Origin::Sought(pipeline::Search {
            method: method(&search.method),
            bound: search.kernel_size,
            region: search.region.map(|(top, left, rows, cols)| Rect { top, left, rows, cols }),
            initial: initial.as_ref().map(Blur::kernels),
            chromatic: search.chromatic,
            varying: search.varying,
            kernel_priors: kernel_priors.as_deref(),
            alternation: Alternation {
                priors: &priors,
                turns: search.turns,
                image: tuning(search.image_walk),
                kernel: tuning(search.kernel_walk),
            },
            lists: search.lists,
        }),
    };
    let first = restoration.as_ref().and_then(|asked| asked.initial_image.as_ref());
    let first = first.map(|image| channels(image.as_array()));
    let restoration =
        restoration.map(|Restoration { strength, warm_start, walk, nonnegative, ceiling, .. }| pipeline::Restoration {
            priors: last_priors.as_deref(),
            strength,
            warm_start,
            tuning: tuning(walk),
            initial: first.as_deref(),
            nonnegative,
            ceiling,
        });
    let job = Job { origin, restoration, quality: quality(&options.quality), seed: options.seed, trace: options.trace };

    let (estimate, cut_off, noise, is_encoded, restored) =
        supervise(py, options.threads, options.progress.as_ref(), &failure, |progress| {
            let Outcome { estimate, cut_off, noise, is_encoded, restored, kept } =
                pipeline::run(&source, job, progress)?;
            let written = |Restored { channels, history }| {
                (source.stored.encode(&channels, source.white, kept.as_ref()), history)
            };
            Ok((estimate, cut_off, noise, is_encoded, restored.map(written)))
        })?;

    let out = describe(py, &estimate)?;
    out.set_item("cut_off", cut_off)?;
    out.set_item("noise", noise)?;
    out.set_item("is_encoded", is_encoded)?;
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
    let parts = |blur: &Blur| {
        let kernels: Vec<_> = blur.kernels().iter().map(|kernel| array(py, kernel)).collect();
        (kernels, if let Blur::Varying(field) = blur { Some(field.grid()) } else { None })
    };
    out.set_item("blur", parts(&found.blur))?;
    out.set_item("candidates", found.candidates.iter().map(|(blur, gain)| (parts(blur), gain)).collect::<Vec<_>>())?;
    out.set_item(
        "verdict",
        match found.verdict {
            Verdict::Restored => "restored",
            Verdict::AlreadySharp => "already-sharp",
            Verdict::NoReliableBlur => "no-reliable-blur",
        },
    )?;
    out.set_item(
        "snapshots",
        found.snapshots.iter().map(|one| (array(py, &one.kernel), array(py, &one.image))).collect::<Vec<_>>(),
    )?;
    Ok(out)
}
