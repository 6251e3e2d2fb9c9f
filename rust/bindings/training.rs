//! Ways into the trained parts, for training them and for comparing them with their PyTorch twins.

use numpy::{PyArray2, PyReadonlyArray2, PyReadonlyArray3, PyReadonlyArray4};
use pyo3::prelude::*;

use super::arrays::{array, blur, channels, grid};
use super::job::quality;
use super::supervisor::{Failure, supervise};
use crate::blur::Blur;
use crate::camera::{Curve, grain};
use crate::data::{Gaussian, Photo};
use crate::estimate;
use crate::image::Shape;
use crate::pipeline::CLIPPED;
use crate::restore::learned::{self, Conditions};
use crate::runtime::{Progress, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Method, Request};

type Array<'py> = Bound<'py, PyArray2<f32>>;
type Exhibit<'py> = (Vec<Array<'py>>, Option<Shape>);
type Table = Vec<Vec<f32>>;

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

/// The same, with what the default's search starts from.
fn with_search<T: Send>(
    photo: PyReadonlyArray3<f32>,
    effort: &str,
    work: impl FnOnce(&Pyramid, Request, Progress) -> Result<T> + Send,
) -> PyResult<T> {
    with_photo(photo, |photo, progress| {
        let (noise, range) = (photo.noise_level(), photo.contrast().max(1e-6));
        let request = Request {
            method: Method::Auto,
            bound: None,
            region: None,
            initial: None,
            chromatic: false,
            varying: None,
            kernel_priors: None,
            course: Default::default(),
            term: &Gaussian,
            noise,
            range,
            quality: quality(effort),
            is_plain_grain: grain::measure(&photo).1 < 0.0,
            seed: 0,
            trace: false,
            lists: false,
        };
        work(&Pyramid::grey(&photo, noise, range), request, progress)
    })
}

/// The kernels that the default's search proposes, with or without its slower second round.
#[pyfunction]
pub fn propose<'py>(photo: PyReadonlyArray3<'py, f32>, effort: &str, races: bool) -> PyResult<Vec<Array<'py>>> {
    let py = photo.py();
    let kernels = with_search(photo, effort, |pyramid, request, progress| {
        estimate::proposals(pyramid, races, request, progress)
    })?;
    Ok(kernels.iter().map(|kernel| array(py, kernel)).collect())
}

#[pyfunction]
pub fn grain_features(photo: PyReadonlyArray3<f32>) -> PyResult<Vec<f32>> {
    with_photo(photo, |photo, _| Ok(grain::features(&photo, photo.noise_level())))
}

/// Each blur of so many rounds of the default, as its kernels and their grid if it is a field; and what the judge would
/// be told at each of its rulings.
#[pyfunction]
pub fn candidates<'py>(
    photo: PyReadonlyArray3<'py, f32>,
    effort: &str,
    rounds: usize,
    rolls: bool,
) -> PyResult<(Vec<Exhibit<'py>>, Vec<Table>)> {
    let py = photo.py();
    let (blurs, rulings) = with_search(photo, effort, |pyramid, request, progress| {
        estimate::exhibits(pyramid, rounds, rolls, request, progress)
    })?;
    let shown = |blur: Blur| {
        let grid = if let Blur::Varying(field) = &blur { Some(field.grid()) } else { None };
        (blur.kernels().iter().map(|kernel| array(py, kernel)).collect(), grid)
    };
    Ok((blurs.into_iter().map(shown).collect(), rulings))
}

/// One step of the refiner: the better kernel, and its opinion of the given one.
#[pyfunction]
pub fn refine<'py>(
    photo: PyReadonlyArray3<'py, f32>,
    kernel: PyReadonlyArray2<f32>,
) -> PyResult<(Array<'py>, [f32; 3])> {
    let (py, kernel) = (photo.py(), grid(kernel.as_array()));
    let step = with_photo(photo, |photo, progress| estimate::step(&photo.channels[0], &kernel, progress))?;
    let opinion = step.opinion;
    Ok((array(py, &step.kernel), [opinion.gain, opinion.misfit, opinion.blurredness]))
}

/// The trained restorer, told whether the values are bent, their noise and the kernel's error.
#[pyfunction]
pub fn restore_codes<'py>(
    photo: PyReadonlyArray3<'py, f32>,
    kernel: (PyReadonlyArray4<f32>, bool),
    told: (bool, f32, f32),
    effort: &str,
) -> PyResult<Vec<Array<'py>>> {
    let (py, (rows, cols, _), (bent, noise, kernel_error)) = (photo.py(), photo.as_array().dim(), told);
    let blur = blur(kernel.0.as_array(), kernel.1, (rows, cols));
    let conditions =
        Conditions { curve: if bent { Curve::Bent } else { Curve::Straight }, clips: true, noise, kernel_error };
    let restored = with_photo(photo, |photo, progress| {
        learned::restore(&photo, &blur, conditions, quality(effort), false, progress)
    })?;
    Ok(restored.channels.iter().map(|plane| array(py, plane)).collect())
}
