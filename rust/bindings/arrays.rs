//! Planes and kernels to and from NumPy.

use numpy::ndarray::{Array2, ArrayView2, ArrayView3, ArrayView4, Axis};
use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;

use crate::blur::{Blur, Field};
use crate::image::{Grid, Plane, Shape};

pub fn grid<T: Copy + Default + Send + Sync>(array: ArrayView2<T>) -> Grid<T> {
    Grid { rows: array.nrows(), cols: array.ncols(), data: array.iter().copied().collect() }
}

/// The channels of a `(rows, columns, channels)` array.
pub fn channels<T: Copy + Default + Send + Sync>(array: ArrayView3<T>) -> Vec<Grid<T>> {
    array.axis_iter(Axis(2)).map(grid).collect()
}

/// `kernels` is `(grid rows, grid columns, h, w)` for a field, and `(1, channels or 1, h, w)` otherwise.
pub fn blur(kernels: ArrayView4<f32>, varying: bool, photo: Shape) -> Blur {
    let planes = kernels.outer_iter().flat_map(|row| row.outer_iter().map(grid).collect::<Vec<_>>()).collect();
    if varying {
        Blur::Varying(Field::new(planes, (kernels.dim().0, kernels.dim().1), photo))
    } else {
        Blur::Uniform(planes)
    }
}

pub fn array<'py>(py: Python<'py>, plane: &Plane) -> Bound<'py, PyArray2<f32>> {
    Array2::from_shape_fn(plane.shape(), |place| plane[place]).into_pyarray(py)
}
