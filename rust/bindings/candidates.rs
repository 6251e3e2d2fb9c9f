//! Candidates to the package, and back from it to be restored.

use numpy::{PyArray2, PyArrayMethods};
use pyo3::prelude::*;

use super::arrays::{Kernels, array, grid, kernels};
use crate::image::{Rect, scaled};
use crate::observe::Curve;
use crate::restore::local::{Places, Subject};
use crate::restore::{Kind, Recipe};
use crate::search::{Candidate, Extent};

/// Top, left, height and width.
pub type Bounds = (usize, usize, usize, usize);

pub fn rect((top, left, rows, cols): Bounds) -> Rect {
    Rect { top, left, rows, cols }
}

fn bounds(Rect { top, left, rows, cols }: Rect) -> Bounds {
    (top, left, rows, cols)
}

/// Whether the energy restorer is tried first, the zoom, the blur at that size, whether the values are gamma-encoded, and
/// the kernel's error.
type Choices<'py> = (bool, f32, Kernels<'py>, bool, f32);

/// Whether the local restorer only finishes, its zoom, each subject's rectangle and kernel, and each cell's share.
type Locally<'py> = (bool, f32, Vec<(Bounds, Array<'py>)>, Option<Array<'py>>);
type Array<'py> = Bound<'py, PyArray2<f32>>;

/// The picture inside the borders, its blur, the recipe, and the local restorer's part.
#[derive(FromPyObject, IntoPyObject)]
pub struct Found<'py>(Bounds, Kernels<'py>, Option<Choices<'py>>, Option<Locally<'py>>);

impl<'py> Found<'py> {
    pub fn new(py: Python<'py>, picture: Rect, candidate: &Candidate) -> Self {
        let choices = |&Recipe { restorer, zoom, ref blur, curve, kernel_error }| {
            (restorer == Kind::Energy, zoom, kernels(py, blur), curve == Curve::Gamma, kernel_error)
        };
        let locally = match &candidate.extent {
            Extent::Whole => None,
            Extent::Mostly => Some((true, 1.0, Vec::new(), None)),
            Extent::Local(Places { zoom, subjects, share, .. }) => {
                let subjects = subjects.iter().map(|own| (bounds(own.rect), array(py, &own.kernel))).collect();
                Some((false, *zoom, subjects, share.as_ref().map(|own| array(py, own))))
            }
        };
        Self(bounds(picture), kernels(py, &candidate.blur), candidate.recipe.as_ref().map(choices), locally)
    }

    pub fn candidate(&self) -> (Rect, Candidate) {
        let picture = rect(self.0);
        let recipe = |&(by_energy, zoom, ref kernels, is_encoded, kernel_error): &Choices| Recipe {
            restorer: if by_energy { Kind::Energy } else { Kind::Learned },
            zoom,
            blur: kernels.blur(scaled(picture.shape(), zoom)),
            curve: if is_encoded { Curve::Gamma } else { Curve::Linear },
            kernel_error,
        };
        let extent = match &self.3 {
            None => Extent::Whole,
            Some((true, ..)) => Extent::Mostly,
            Some((false, zoom, all, share)) => {
                let share = share.as_ref().map(|own| grid(own.readonly().as_array()));
                let subjects =
                    all.iter().map(|own| Subject { rect: rect(own.0), kernel: grid(own.1.readonly().as_array()) });
                Extent::Local(Places { zoom: *zoom, subjects: subjects.collect(), share, change: None })
            }
        };
        let (blur, recipe) = (self.1.blur(picture.shape()), self.2.as_ref().map(recipe));
        (picture, Candidate { blur, gain: None, recipe, extent })
    }
}
