//! Ways into the trained parts, for training them and for comparing them with their PyTorch twins.

use numpy::{PyArray2, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use super::arrays::{Kernels, array, channels, grid, kernels};
use super::job::quality;
use super::pixels::Pixels;
use super::supervisor::{Failure, supervise};
use crate::blur::Blur;
use crate::data::Photo;
use crate::image::Shape;
use crate::observe::{Borders, CLIPPED, Coded, Curve, Exposure, Observation, noise};
use crate::propose::learned as step;
use crate::restore::energy::{Energy, Model};
use crate::restore::learned::{self, Conditions};
use crate::restore::{Options, Recipe, Restorer, local};
use crate::runtime::{Progress, Result};
use crate::search::Request;
use crate::select::FEATURES;
use crate::select::examples::{self, Example};

type Array<'py> = Bound<'py, PyArray2<f32>>;
/// `(rows, columns, channels)` of stored values.
type Image<'py> = PyReadonlyArray3<'py, f32>;
/// A blur and its free taps.
type Fitted<'py> = (Kernels<'py>, usize);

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

/// The blurs that the default's search meets, best first.
#[pyfunction]
pub fn propose<'py>(photo: Image<'py>, effort: &str, varying: Option<bool>) -> PyResult<Vec<Fitted<'py>>> {
    let (py, request) = (photo.py(), Request { varying, quality: quality(effort), ..Request::default() });
    let all = with_photo(photo, |photo, progress| examples::proposals(Coded::measure(&photo), request, progress))?;
    Ok(all.iter().map(|(blur, taps)| (kernels(py, blur), *taps)).collect())
}

/// Those of `score_features`, in their order.
#[pyfunction]
pub fn feature_names() -> Vec<&'static str> {
    FEATURES.iter().map(|feature| feature.0).collect()
}

/// Each trial of such blurs. None, if the photo looks sharp.
#[pyfunction]
pub fn score_features(photo: Image, blurs: Vec<Fitted>, varying: Option<bool>) -> PyResult<Option<Vec<Example>>> {
    let blurs: Vec<(Blur, usize)> = blurs.iter().map(|(kernels, taps)| (kernels.blur(shape(&photo)), *taps)).collect();
    let request = Request { varying, ..Request::default() };
    with_photo(photo, |photo, progress| examples::examples(Coded::measure(&photo), &blurs, request, progress))
}

#[pyfunction]
pub fn noise_features(photo: Image) -> PyResult<Vec<f32>> {
    with_photo(photo, |photo, _| {
        Ok(noise::features(&photo, (photo.shape(), &|patch| photo.crop(patch)), photo.noise_level()))
    })
}

/// The length of a patch's blur, and the error to expect of its logarithm.
#[pyfunction]
pub fn blur_length(photo: Image) -> PyResult<Option<(f32, f32)>> {
    with_photo(photo, |photo, _| Ok(crate::propose::sharpness::measure_blur(&photo.channels[0], 0.0)))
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

/// The energy restorer, as the default runs it on a blur that it has found.
#[pyfunction]
pub fn restore_by_energy<'py>(py: Python<'py>, photo: Pixels, kernel: Kernels) -> PyResult<Vec<Array<'py>>> {
    let (stored, exposure) = (photo.stored(1.0), Exposure { clips: true, ..Exposure::default() });
    let options = Options { strength: 1.0, warm_start: true, ..Options::default() };
    let recipe = Recipe::plain(kernel.blur(stored.shape()), true);
    let (restored, _) = supervise(py, Some(1), None, &Failure::default(), |progress| {
        let energy = Energy { options, model: Box::new(|_| Model::Automatic), estimated: true, is_for_display: true };
        energy.restore(&mut Observation::new(&*stored, exposure, Borders::Ignored, false), &recipe, progress)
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
