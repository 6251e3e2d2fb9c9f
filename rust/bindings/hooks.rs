//! Ways into the engine for tests and benchmarks.

use std::sync::Arc;

use numpy::{PyArray2, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use super::arrays::{Kernels, array, channels, grid};
use super::input::Input;
use super::priors::{Description, build};
use super::supervisor::{Failure, supervise};
use crate::image::{Plane, Rect};
use crate::net::{Graph, Weights};
use crate::observe::Light;
use crate::prior::{Pixel, Priors};
use crate::runtime::{Progress, Random, Result};
use crate::search::canvas::{Equations, equations_between};
use crate::walk::{KernelFit, SceneWalk, Tuning};

#[pyfunction]
pub fn force_scalar(scalar: bool) {
    crate::runtime::simd::force_scalar(scalar);
}

#[pyfunction]
pub fn set_tile_side(side: usize) {
    crate::restore::set_tile_side(side);
}

/// One run of the restorer's network on a square tile, with nothing around it. Returns its multiply-adds.
#[pyfunction]
pub fn run_network(py: Python, side: usize, threads: usize) -> PyResult<usize> {
    supervise(py, Some(threads), None, &Failure::default(), |progress| {
        crate::restore::learned::exercise(side, progress)
    })
}

/// One graph of a file of weights, on `(rows, columns, channels)` inputs. Returns the planes of each output.
#[pyfunction]
pub fn run_graph<'py>(
    py: Python<'py>,
    file: &[u8],
    name: &str,
    inputs: Vec<PyReadonlyArray3<f32>>,
    threads: usize,
) -> PyResult<Vec<Vec<Bound<'py, PyArray2<f32>>>>> {
    let inputs: Vec<Vec<Plane>> = inputs.iter().map(|input| channels(input.as_array())).collect();
    let inputs: Vec<Vec<&Plane>> = inputs.iter().map(Vec::from_iter).collect();
    let outputs = supervise(py, Some(threads), None, &Failure::default(), |progress| {
        Graph::load(&Weights::new(file), name).run(&inputs.iter().map(Vec::as_slice).collect::<Vec<_>>(), progress)
    })?;
    Ok(outputs.iter().map(|planes| planes.iter().map(|plane| array(py, plane)).collect()).collect())
}

/// The energy of a scene, and its change for a step up and a step down at `(row, column, channel)`.
#[pyfunction]
pub fn image_changes(
    input: Input,
    kernel: Kernels,
    scene: PyReadonlyArray3<f32>,
    priors: Vec<Description>,
    place: (usize, usize, usize),
    step: f32,
) -> PyResult<(f64, [f32; 2])> {
    let (py, failure) = (scene.py(), Arc::new(Failure::default()));
    let (stored, exposure, priors) = (input.stored(), input.exposure(py, &failure), build(py, &priors, &failure)?);
    let (blur, scene) = (kernel.blur(stored.shape()), scene.as_array());
    supervise(py, Some(1), None, &failure, |_| {
        let Light { photo, term, .. } = exposure.light(stored.decode(Rect::of(stored.shape())));
        let walk = SceneWalk::new(channels(scene), &photo, &blur, &*term, &priors);
        Ok((walk.energy()?, walk.changes(Pixel { y: place.0, x: place.1, channel: place.2 }, step)?))
    })
}

/// The changes of the priors alone at many places at once, as the walk asks for them.
#[pyfunction]
pub fn prior_changes(
    scene: PyReadonlyArray3<f32>,
    priors: Vec<Description>,
    places: Vec<(usize, usize, usize)>,
    step: f32,
) -> PyResult<Vec<[f32; 2]>> {
    let (py, failure) = (scene.py(), Arc::new(Failure::default()));
    let (priors, scene) = (build(py, &priors, &failure)?, scene.as_array());
    let pixels: Vec<Pixel> = places.into_iter().map(|(y, x, channel)| Pixel { y, x, channel }).collect();
    supervise(py, Some(1), None, &failure, |_| {
        let (scene, mut changes) = (channels(scene), vec![[0.0; 2]; pixels.len()]);
        for prior in &priors {
            prior.add_changes(&scene, &pixels, step, &mut changes)?;
            for (&pixel, [up, down]) in pixels.iter().zip(&mut changes) {
                *up += prior.deferred_change(&scene, pixel, step)?;
                *down += prior.deferred_change(&scene, pixel, -step)?;
            }
        }
        Ok(changes)
    })
}

/// Works on a kernel that should turn a sharp image's gradients into a blurred one's, with its equations and its priors.
fn with_equations<T: Send>(
    images: [PyReadonlyArray2<f32>; 2],
    kernel: PyReadonlyArray2<f32>,
    priors: &[Description],
    work: impl FnOnce(Plane, Equations, &Priors, Progress) -> Result<T> + Send,
) -> PyResult<T> {
    let (py, failure) = (kernel.py(), Arc::new(Failure::default()));
    let ([sharp, blurred], kernel) = (images.map(|image| grid(image.as_array())), grid(kernel.as_array()));
    let priors = build(py, priors, &failure)?;
    supervise(py, Some(1), None, &failure, |progress| {
        let equations = equations_between(&sharp, blurred, kernel.shape());
        work(kernel, equations, &priors, progress)
    })
}

/// The change of a kernel's energy for a step up and a step down at one tap.
#[pyfunction]
pub fn kernel_changes(
    images: [PyReadonlyArray2<f32>; 2],
    kernel: PyReadonlyArray2<f32>,
    priors: Vec<Description>,
    place: (usize, usize),
    step: f32,
) -> PyResult<[f32; 2]> {
    let tap = Pixel { channel: 0, y: place.0, x: place.1 };
    with_equations(images, kernel, &priors, |kernel, equations, priors, _| {
        KernelFit::new(kernel, &equations.auto, &equations.cross).total_changes(tap, step, priors)
    })
}

/// A kernel after walks of at most so many sweeps, each from the same start and with the same seed.
#[pyfunction]
pub fn walk_kernel<'py>(
    images: [PyReadonlyArray2<'py, f32>; 2],
    kernel: PyReadonlyArray2<'py, f32>,
    priors: Vec<Description>,
    lengths: Vec<f32>,
) -> PyResult<Vec<Bound<'py, PyArray2<f32>>>> {
    let py = kernel.py();
    let walked: Vec<Plane> = with_equations(images, kernel, &priors, |start, equations, priors, progress| {
        let walk = |sweeps: f32| {
            let (mut kernel, tuning) = (start.clone(), Tuning { sweeps: Some(sweeps), ..Tuning::default() });
            equations.tuned_walk(&mut kernel, priors, tuning, &mut Random::new(0), progress)?;
            Ok(kernel)
        };
        lengths.into_iter().map(walk).collect()
    })?;
    Ok(walked.iter().map(|kernel| array(py, kernel)).collect())
}
