//! Ways into the trained parts, for training them and for comparing them with their PyTorch twins.

use std::sync::Arc;

use numpy::{PyArray2, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use super::arrays::{Kernels, array, channels, grid};
use super::candidates::Found;
use super::input::Input;
use super::job::quality;
use super::supervisor::{Failure, supervise};
use crate::data::Photo;
use crate::image::Shape;
use crate::observe::{Borders, CLIPPED, Curve, Observation, noise};
use crate::propose::learned as step;
use crate::restore::learned::{self, Conditions};
use crate::restore::local;
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::select::examples::{self, Proposed};
use crate::select::features::{candidate, photo};
use crate::select::{COST_OF_A_CHANGE, LOSS_WEIGHT, Policy, STEPS};

type Array<'py> = Bound<'py, PyArray2<f32>>;
/// `(rows, columns, channels)` of stored values.
type Image<'py> = PyReadonlyArray3<'py, f32>;

/// Runs on one thread.
fn with_photo<T: Send>(photo: Image, work: impl FnOnce(Photo, Progress) -> Result<T> + Send) -> PyResult<T> {
    let values = photo.as_array();
    supervise(photo.py(), Some(1), None, &Failure::default(), |progress| {
        work(Photo::new(channels(values), &[], CLIPPED), progress)
    })
}

fn shape(photo: &Image) -> Shape {
    (photo.as_array().dim().0, photo.as_array().dim().1)
}

/// The names of the policy's steps, of its features of a photo, and of those of a candidate.
#[pyfunction]
pub fn policy_names() -> [Vec<&'static str>; 3] {
    [
        STEPS.map(|own| own.name).into(),
        photo::FEATURES.map(|own| own.0).into(),
        candidate::FEATURES.map(|own| own.0).into(),
    ]
}

/// What a loss weighs, and what a change costs.
#[pyfunction]
pub fn policy_costs() -> (f32, f32) {
    (LOSS_WEIGHT, COST_OF_A_CHANGE)
}

/// From a safetensors file, for all later runs of this process.
#[pyfunction]
pub fn use_policy(file: &[u8]) {
    Policy::replace(file);
}

/// The photo's features, and the planner's last inputs. For each run its step, the proposal that it refined, and its
/// seconds. For each proposal its run, its worth, whether the energy restorer may remove it, its features, and the candidate.
type Explored<'py> =
    (Vec<f32>, Vec<f32>, Vec<(usize, Option<usize>, f32)>, Vec<(Option<usize>, f32, bool, Vec<f32>, Found<'py>)>);

/// The default's search, and these steps whenever it would stop. With none at all, the photo is only measured.
#[pyfunction]
pub fn explore<'py>(
    py: Python<'py>,
    input: Input,
    steps: Option<Vec<String>>,
    effort: &str,
) -> PyResult<Explored<'py>> {
    let (failure, request) = (Arc::default(), Request { quality: quality(effort), ..Request::default() });
    let (stored, exposure) = (input.stored(), input.exposure(py, &failure));
    let (picture, episode) = supervise(py, Some(1), None, &failure, |progress| {
        let observation = Observation::new(&*stored, exposure, Borders::Sought((1, 1), None), false);
        let request = Request { allows_local: observation.is_in_distribution(), ..request };
        Ok((observation.frame.picture, examples::explore(observation.coded(), steps.as_deref(), request, progress)?))
    })?;
    let runs = episode.runs.iter().map(|run| (run.step, run.parent, run.seconds)).collect();
    let told =
        |own: Proposed| (own.run, own.worth, own.allows_energy, own.features, Found::new(py, picture, &own.candidate));
    Ok((episode.of_the_photo, episode.state, runs, episode.proposed.into_iter().map(told).collect()))
}

#[pyfunction]
pub fn noise_features(photo: Image) -> PyResult<Vec<f32>> {
    with_photo(photo, |photo, _| {
        Ok(noise::features(&photo, (photo.shape(), &|patch| photo.crop(patch)), photo.noise_level()))
    })
}

/// One step of the refiner.
#[pyfunction]
pub fn refine<'py>(photo: Image<'py>, kernel: PyReadonlyArray2<f32>) -> PyResult<Array<'py>> {
    let (py, kernel) = (photo.py(), grid(kernel.as_array()));
    let step = with_photo(photo, |photo, progress| step::refine(&photo.channels[0], &kernel, progress))?;
    Ok(array(py, &step.kernel))
}

/// The trained restorer, told whether the values are gamma-encoded, their noise and the kernel's error.
#[pyfunction]
pub fn restore_codes<'py>(
    photo: Image<'py>,
    kernel: Kernels,
    told: (bool, f32, f32),
    effort: &str,
) -> PyResult<Vec<Array<'py>>> {
    let (py, blur, (is_encoded, noise, kernel_error)) = (photo.py(), kernel.blur(shape(&photo)), told);
    let conditions = Conditions {
        curve: if is_encoded { Curve::Gamma } else { Curve::Linear },
        clips: true,
        noise,
        kernel_error,
        boost: 0.0,
    };
    let restored = with_photo(photo, |photo, progress| {
        learned::restore(&photo, &blur, conditions, quality(effort), false, progress)
    })?;
    Ok(restored.channels.iter().map(|plane| array(py, plane)).collect())
}

/// One pass of the local restorer over a colour photo: its change, its errors before and after, and the blur's length.
#[pyfunction]
pub fn restore_locally<'py>(photo: Image<'py>, kernel: Option<PyReadonlyArray2<f32>>) -> PyResult<Vec<Array<'py>>> {
    let (py, kernel) = (photo.py(), kernel.map(|own| grid(own.as_array())));
    let planes = with_photo(photo, |photo, progress| local::pass::run(&photo.channels, kernel.as_ref(), progress))?;
    Ok(planes.iter().map(|plane| array(py, plane)).collect())
}
