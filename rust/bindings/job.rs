//! The one call that estimates, restores, or does both.

use std::sync::Arc;

use numpy::{PyArray2, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{Kernels, array, channels, grid, kernels};
use super::candidates::{Bounds, Found, rect};
use super::input::Input;
use super::priors::{Description, build};
use super::supervisor::{Failure, supervise};
use crate::blur::kernel::centred;
use crate::image::{Plane, Rect, Shape};
use crate::observe::{Borders, Curve, Observation};
use crate::pipeline::{self, Method, Outcome, Plan, Where};
use crate::published::{Alternation, Paper};
use crate::restore::{Background, Options};
use crate::runtime::Quality;
use crate::search::{Candidate, Reading, Refusal, Request};
use crate::select::read_map;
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
    region: Option<Bounds>,
    initial_kernel: Option<Kernels<'py>>,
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
    /// As `initial_image` is.
    background: Option<PyReadonlyArray3<'py, f32>>,
    seeks_background: bool,
    /// With white at 1.
    ceiling: Option<f32>,
}

#[derive(FromPyObject)]
pub enum Origin<'py> {
    Known(Kernels<'py>),
    Sought(Search<'py>),
    /// By the method of this name.
    Found(String, Found<'py>),
}

#[derive(FromPyObject)]
pub enum Place<'py> {
    Within(PyReadonlyArray2<'py, bool>),
    All(#[allow(dead_code)] String),
}

/// The blur's length in each cell, and on the subject.
#[pyfunction]
pub fn blur_map<'py>(
    py: Python<'py>,
    input: Input,
    threads: Option<usize>,
) -> PyResult<(Bound<'py, PyArray2<f32>>, f32)> {
    let failure = Arc::default();
    let (stored, exposure) = (input.stored(), input.exposure(py, &failure));
    let reading = supervise(py, threads, None, &failure, |progress| {
        read_map(Observation::new(&*stored, exposure, Borders::Ignored, true).coded(), progress)
    })?;
    let nothing = Reading { lengths: Plane::filled((1, 1), f32::NAN), of_the_subject: 0.0 };
    let Reading { lengths, of_the_subject } = reading.unwrap_or(nothing);
    Ok((array(py, &lengths), of_the_subject))
}

/// The noise that a run would assume.
#[pyfunction]
pub fn measure(py: Python, input: Input) -> PyResult<f32> {
    let failure = Arc::default();
    let (stored, exposure) = (input.stored(), input.exposure(py, &failure));
    supervise(py, None, None, &failure, |_| Ok(exposure.light(stored.decode(Rect::of(stored.shape()))).noise))
}

#[pyfunction]
pub fn run<'py>(
    py: Python<'py>,
    input: Input<'py>,
    options: Run,
    origin: Origin<'py>,
    place: Option<Place<'py>>,
    restoration: Option<Restoration<'py>>,
) -> PyResult<Bound<'py, PyDict>> {
    let failure = Arc::new(Failure::default());
    let (stored, &Run { seed, trace, .. }, quality) = (input.stored(), &options, quality(&options.quality));
    let search = if let Origin::Sought(search) = &origin { Some(search) } else { None };
    let built = |descriptions: Option<&Vec<Description>>| descriptions.map(|all| build(py, all, &failure)).transpose();
    let scales = search.iter().flat_map(|search| &search.priors);
    let priors = scales.map(|all| build(py, all, &failure)).collect::<PyResult<Vec<_>>>()?;
    let kernel_priors = built(search.and_then(|search| search.kernel_priors.as_ref()))?;
    let last_priors = built(restoration.as_ref().and_then(|restoration| restoration.priors.as_ref()))?;
    let initial = search.and_then(|search| search.initial_kernel.as_ref());
    let initial = initial.map(|own| centred(own.blur(stored.shape()).kernels()));
    let first = restoration.as_ref().and_then(|asked| asked.initial_image.as_ref()).map(|own| channels(own.as_array()));
    let level = restoration.as_ref().and_then(|asked| asked.background.as_ref()).map(|own| channels(own.as_array()));

    let request = search.map_or_else(Request::default, |search| Request {
        bound: search.kernel_size,
        region: search.region.map(rect),
        initial: initial.as_deref(),
        chromatic: search.chromatic,
        varying: search.varying,
        kernel_priors: kernel_priors.as_deref(),
        quality,
        seed,
        trace,
        lists: search.lists,
        allows_local: false,
    });
    let origin = match &origin {
        Origin::Known(kernels) => pipeline::Origin::Known(kernels.blur(stored.shape())),
        Origin::Sought(search) => {
            let (image, kernel) = (tuning(search.image_walk), tuning(search.kernel_walk));
            let alternation = Alternation { priors: &priors, turns: search.turns, image, kernel };
            pipeline::Origin::Sought(method(&search.method, alternation))
        }
        Origin::Found(name, found) => {
            let (picture, candidate) = found.candidate();
            pipeline::Origin::Found(method(name, Alternation::default()), picture, Box::new(candidate))
        }
    };
    let restoration = restoration.map(
        |Restoration { strength, warm_start, walk, nonnegative, seeks_background, ceiling, .. }| {
            let otherwise = if seeks_background { Background::Sought } else { Background::Absent };
            let background = level.as_deref().map_or(otherwise, Background::Given);
            let (priors, initial, tuning) = (last_priors.as_deref(), first.as_deref(), tuning(walk));
            Options {
                priors,
                strength,
                warm_start,
                tuning,
                initial,
                nonnegative,
                background,
                ceiling,
                quality,
                seed,
                trace,
            }
        },
    );
    let wanted = if let Some(Place::Within(own)) = &place { Some(grid(own.as_array())) } else { None };
    let place = wanted.as_ref().map_or(if place.is_some() { Where::All } else { Where::Usual }, Where::Within);
    let plan = Plan::new(input.exposure(py, &failure), origin, place, request, restoration);

    let (outcome, image) = supervise(py, options.threads, options.progress.as_ref(), &failure, |progress| {
        failure.watch_threads();
        let mut outcome = pipeline::run(&*stored, plan, progress)?;
        let kept = outcome.restored.as_ref().and_then(|_| outcome.kept());
        let image = outcome.restored.take().map(|own| (stored.encode(&own.channels, kept.as_ref()), own.history));
        Ok((outcome, image))
    })?;
    let out = describe(py, &outcome)?;
    if let Some((image, history)) = image {
        out.set_item("image", image(py))?;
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

fn method<'a>(name: &str, alternation: Alternation<'a>) -> Method<'a> {
    match name {
        "stochastic" => Some(Paper::Stochastic(alternation)),
        "l0" => Some(Paper::L0),
        "cho-lee" => Some(Paper::ChoLee),
        "salient" => Some(Paper::Salient),
        _ => None,
    }
}

fn describe<'py>(py: Python<'py>, outcome: &Outcome) -> PyResult<Bound<'py, PyDict>> {
    let (Outcome { frame, estimate, cut_off, assumed, .. }, out) = (outcome, PyDict::new(py));
    let verdict = match estimate.winner {
        Ok(_) => "restored",
        Err(Refusal::AlreadySharp) => "already-sharp",
        Err(Refusal::NoReliableBlur) => "no-reliable-blur",
    };
    let told = |own: &Candidate| (kernels(py, &frame.widened(&own.blur)), own.gain, Found::new(py, frame.picture, own));
    let snapshots = estimate.snapshots.iter().map(|one| (array(py, &one.kernel), array(py, &one.image)));
    out.set_item("verdict", verdict)?;
    out.set_item("candidates", estimate.candidates().map(told).collect::<Vec<_>>())?;
    out.set_item("snapshots", snapshots.collect::<Vec<_>>())?;
    let is_local = estimate.winner.as_ref().is_ok_and(|own| frame.wanted.is_some() || own.places().is_some());
    out.set_item("is_local", is_local)?;
    let read = |own: &Reading| (array(py, &frame.place_cells(&own.lengths)), own.of_the_subject);
    out.set_item("map", estimate.reading.as_ref().map(read))?;
    out.set_item("cut_off", cut_off)?;
    out.set_item("noise", assumed.noise)?;
    out.set_item("is_encoded", assumed.curve == Curve::Gamma)?;
    Ok(out)
}
