//! Planes and kernels to and from NumPy.

use numpy::ndarray::{Array2, Array4, ArrayView2, ArrayView3, Axis};
use numpy::{IntoPyArray, PyArray2, PyArray4, PyArrayMethods};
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

/// `(grid rows, grid columns, h, w)` and true for a field, and `(1, channels or 1, h, w)` and false otherwise.
#[derive(FromPyObject, IntoPyObject)]
pub struct Kernels<'py>(Bound<'py, PyArray4<f32>>, bool);

impl Kernels<'_> {
    pub fn blur(&self, photo: Shape) -> Blur {
        let kernels = self.0.to_owned_array();
        let planes = kernels.outer_iter().flat_map(|row| row.outer_iter().map(grid).collect::<Vec<_>>()).collect();
        let (down, across, ..) = kernels.dim();
        if self.1 { Blur::Varying(Field::new(planes, (down, across), photo)) } else { Blur::Uniform(planes) }
    }
}

pub fn kernels<'py>(py: Python<'py>, blur: &Blur) -> Kernels<'py> {
    let (all, (rows, cols)) = (blur.kernels(), blur.kernel_shape());
    let (down, across) = if let Blur::Varying(field) = blur { field.grid() } else { (1, all.len()) };
    let array = Array4::from_shape_fn((down, across, rows, cols), |(row, col, y, x)| all[row * across + col][(y, x)]);
    Kernels(array.into_pyarray(py), matches!(blur, Blur::Varying(_)))
}

pub fn array<'py>(py: Python<'py>, plane: &Plane) -> Bound<'py, PyArray2<f32>> {
    Array2::from_shape_fn(plane.shape(), |place| plane[place]).into_pyarray(py)
}
