//! Ways into the trained parts, for training them and for comparing them with their PyTorch twins.

use numpy::{PyArray2, PyReadonlyArray2, PyReadonlyArray3, PyReadonlyArray4};
use pyo3::prelude::*;

use super::arrays::{array, blur, channels, grid};
use super::job::quality;
use super::supervisor::{Failure, supervise};
use crate::blur::Blur;
use crate::data::{Gaussian, Photo};
use crate::image::{Shape, Transfer};
use crate::observe::noise::{self, Noise};
use crate::observe::{Curve, Observation};
use crate::pipeline::{CLIPPED, Exposure, NoiseModel, Restoration, Run};
use crate::restore::learned::{self, Conditions};
use crate::runtime::{Progress, Quality, Result};
use crate::search::{Method, Request};
use crate::select;
use crate::walk::Tuning;

type Array<'py> = Bound<'py, PyArray2<f32>>;
type Trial = (usize, bool, bool, Vec<f32>);

/// Runs on one thread, with a `(rows, columns, channels)` photo of stored values.
fn with_photo<T: Send>(
    photo: PyReadonlyArray3<f32>,
    work: impl FnOnce(Photo, Progress) -> Result<T> + Send,
) -> PyResult<T> {
    let values = photo.as_array();
    supervise(photo.py(), Some(1), None, &Failure::default(), |progress| {
        work(Photo::new(channels(values), &[], CLIPPED), progress)
    })
}

fn observed(photo: Photo) -> Observation {
    Observation { noise: Noise::measure(&photo), photo, curve: None, clips: true }
}

fn request(effort: &str, varying: Option<bool>) -> Request<'static> {
    Request { varying, ..Request::plain(Method::Auto, &Gaussian, quality(effort)) }
}

/// The blurs that the default's loop meets, best first: the kernels of each, their grid, and its free taps.
#[pyfunction]
pub fn propose<'py>(
    photo: PyReadonlyArray3<'py, f32>,
    effort: &str,
    varying: Option<bool>,
) -> PyResult<Vec<(Vec<Array<'py>>, Shape, usize)>> {
    let py = photo.py();
    let all = with_photo(photo, |photo, progress| {
        select::examples::proposals(&observed(photo), request(effort, varying), progress)
    })?;
    let told = |(blur, taps): (Blur, usize)| {
        let grid = if let Blur::Varying(field) = &blur { field.grid() } else { (1, 1) };
        (blur.kernels().iter().map(|kernel| array(py, kernel)).collect(), grid, taps)
    };
    Ok(all.into_iter().map(told).collect())
}

/// Each trial of such blurs, with its curve told as whether it is gamma-encoded. None, if the photo looks sharp.
#[pyfunction]
pub fn score_features(
    photo: PyReadonlyArray3<f32>,
    blurs: Vec<(PyReadonlyArray4<f32>, usize)>,
    varying: Option<bool>,
) -> PyResult<Option<Vec<Trial>>> {
    let (rows, cols, _) = photo.as_array().dim();
    let own = |(kernels, taps): &(PyReadonlyArray4<f32>, usize)| {
        (blur(kernels.as_array(), kernels.as_array().dim().0 > 1, (rows, cols)), *taps)
    };
    let blurs: Vec<(Blur, usize)> = blurs.iter().map(own).collect();
    let request = request("balanced", varying);
    let all =
        with_photo(photo, |photo, progress| select::examples::examples(&observed(photo), &blurs, request, progress))?;
    let told = |(index, curve, allows_energy, inputs)| (index, curve == Curve::Gamma, allows_energy, inputs);
    Ok(all.map(|all| all.into_iter().map(told).collect()))
}

#[pyfunction]
pub fn noise_features(photo: PyReadonlyArray3<f32>) -> PyResult<Vec<f32>> {
    with_photo(photo, |photo, _| {
        Ok(noise::features(&photo, (photo.shape(), &|part| photo.crop(part)), photo.noise_level()))
    })
}

/// The length of a part's blur, and the error to expect of its logarithm.
#[pyfunction]
pub fn blur_length(photo: PyReadonlyArray3<f32>) -> PyResult<Option<(f32, f32)>> {
    with_photo(photo, |photo, _| Ok(crate::map::measure_blur(&photo.channels[0], 0.0)))
}

/// One step of the refiner.
#[pyfunction]
pub fn refine<'py>(photo: PyReadonlyArray3<'py, f32>, kernel: PyReadonlyArray2<f32>) -> PyResult<Array<'py>> {
    let (py, kernel) = (photo.py(), grid(kernel.as_array()));
    let step = with_photo(photo, |photo, progress| crate::propose::refine(&photo.channels[0], &kernel, progress))?;
    Ok(array(py, &step.kernel))
}

/// The trained restorer, told whether the values are gamma-encoded, their noise and the kernel's error.
#[pyfunction]
pub fn restore_codes<'py>(
    photo: PyReadonlyArray3<'py, f32>,
    kernel: (PyReadonlyArray4<f32>, bool),
    told: (bool, f32, f32),
    effort: &str,
) -> PyResult<Vec<Array<'py>>> {
    let (py, (rows, cols, _), (is_encoded, noise, kernel_error)) = (photo.py(), photo.as_array().dim(), told);
    let blur = blur(kernel.0.as_array(), kernel.1, (rows, cols));
    let conditions =
        Conditions { curve: if is_encoded { Curve::Gamma } else { Curve::Linear }, clips: true, noise, kernel_error };
    let restored = with_photo(photo, |photo, progress| {
        learned::restore(&photo, &blur, conditions, quality(effort), false, progress)
    })?;
    Ok(restored.channels.iter().map(|plane| array(py, plane)).collect())
}

/// The energy restorer, as the default runs it on a blur that it has found.
#[pyfunction]
pub fn restore_by_energy<'py>(
    photo: PyReadonlyArray3<'py, f32>,
    kernel: (PyReadonlyArray4<f32>, bool),
) -> PyResult<Vec<Array<'py>>> {
    let (py, (rows, cols, _)) = (photo.py(), photo.as_array().dim());
    let blur = blur(kernel.0.as_array(), kernel.1, (rows, cols));
    let restored = with_photo(photo, |Photo { channels, .. }, progress| {
        let (seen, model) = (Vec::new(), NoiseModel::Gaussian);
        let (photo, linear) =
            Exposure { channels, seen, opaque: None, saturation: true, transfer: None, noise: None, model }.linear();
        let plain = Restoration {
            priors: None,
            strength: 1.0,
            warm_start: true,
            tuning: Tuning::default(),
            initial: None,
            nonnegative: None,
            ceiling: None,
        };
        let run = Run {
            method: Some(Method::Auto),
            transfer: Transfer::Linear,
            quality: Quality::Balanced,
            seed: 0,
            trace: false,
        };
        plain.by_energy(&photo, &linear, &blur, run, progress)
    })?;
    Ok(restored.channels.iter().map(|plane| array(py, plane)).collect())
}
