//! Candidates to the package, and back from it to be restored.

use pyo3::prelude::*;

use super::arrays::{Kernels, kernels};
use crate::image::{Rect, scaled};
use crate::observe::Curve;
use crate::restore::{Kind, Recipe};
use crate::search::Candidate;

/// Top, left, height and width.
pub type Bounds = (usize, usize, usize, usize);

pub fn rect((top, left, rows, cols): Bounds) -> Rect {
    Rect { top, left, rows, cols }
}

/// Whether the energy restorer is tried first, the zoom, the blur at that size, whether the values are gamma-encoded, and
/// the kernel's error.
type Choices<'py> = (bool, f32, Kernels<'py>, bool, f32);

/// The picture inside the borders, its blur, and the recipe.
#[derive(FromPyObject, IntoPyObject)]
pub struct Found<'py>(Bounds, Kernels<'py>, Option<Choices<'py>>);

impl<'py> Found<'py> {
    pub fn new(py: Python<'py>, Rect { top, left, rows, cols }: Rect, candidate: &Candidate) -> Self {
        let choices = |&Recipe { restorer, zoom, ref blur, curve, kernel_error }| {
            (restorer == Kind::Energy, zoom, kernels(py, blur), curve == Curve::Gamma, kernel_error)
        };
        Self((top, left, rows, cols), kernels(py, &candidate.blur), candidate.recipe.as_ref().map(choices))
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
        (picture, Candidate { blur: self.1.blur(picture.shape()), gain: None, recipe: self.2.as_ref().map(recipe) })
    }
}
