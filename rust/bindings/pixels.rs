//! A user's pixels, of any type and strides, to linear light with white at 1 and back.

use numpy::ndarray::{Array3, ArrayView3, s};
use numpy::{Element, IntoPyArray, PyReadonlyArray3};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::image::{Plane, Transfer};

#[derive(FromPyObject)]
pub enum Pixels<'py> {
    U8(PyReadonlyArray3<'py, u8>),
    U16(PyReadonlyArray3<'py, u16>),
    F32(PyReadonlyArray3<'py, f32>),
    F64(PyReadonlyArray3<'py, f64>),
}

/// The same, for threads that do not hold the interpreter lock.
pub enum Stored<'a> {
    U8(ArrayView3<'a, u8>),
    U16(ArrayView3<'a, u16>),
    F32(ArrayView3<'a, f32>),
    F64(ArrayView3<'a, f64>),
}

pub enum Written {
    U8(Array3<u8>),
    U16(Array3<u16>),
    F32(Array3<f32>),
    F64(Array3<f64>),
}

macro_rules! each_type {
    ($value:expr, $from:ident => $to:ident, |$array:ident| $body:expr) => {
        match $value {
            $from::U8($array) => $to::U8($body),
            $from::U16($array) => $to::U16($body),
            $from::F32($array) => $to::F32($body),
            $from::F64($array) => $to::F64($body),
        }
    };
    ($value:expr, $from:ident, |$array:ident| $body:expr) => {
        match $value {
            $from::U8($array) => $body,
            $from::U16($array) => $body,
            $from::F32($array) => $body,
            $from::F64($array) => $body,
        }
    };
}

trait Sample: Element + Copy + Default + Into<f64> + Send + Sync {
    /// The nearest value that the type holds.
    fn nearest(value: f64) -> Self;
}

impl Sample for u8 {
    fn nearest(value: f64) -> Self {
        (value + 0.5) as Self
    }
}

impl Sample for u16 {
    fn nearest(value: f64) -> Self {
        (value + 0.5) as Self
    }
}

impl Sample for f32 {
    fn nearest(value: f64) -> Self {
        (value as Self).clamp(Self::MIN, Self::MAX)
    }
}

impl Sample for f64 {
    fn nearest(value: f64) -> Self {
        value.clamp(Self::MIN, Self::MAX)
    }
}

#[derive(Clone, Copy)]
pub struct Encoding {
    pub white: f64,
    pub transfer: Transfer,
}

impl Pixels<'_> {
    pub fn stored(&self) -> Stored<'_> {
        each_type!(self, Pixels => Stored, |array| array.as_array())
    }
}

impl Stored<'_> {
    /// All channels but alpha, which is the last of two or four.
    pub fn decode(&self, encoding: Encoding) -> Vec<Plane> {
        each_type!(self, Stored, |array| decode(array, encoding))
    }

    /// An array like this one with other channels, and the same alpha.
    pub fn encode(&self, channels: &[Plane], encoding: Encoding) -> Written {
        each_type!(self, Stored => Written, |array| encode(array, channels, encoding))
    }
}

impl Written {
    pub fn into_python(self, py: Python) -> Bound<PyAny> {
        each_type!(self, Written, |array| array.into_pyarray(py).into_any())
    }
}

fn decode<T: Sample>(array: &ArrayView3<T>, encoding: Encoding) -> Vec<Plane> {
    let (rows, cols, count) = array.dim();
    let channel = |channel: usize| {
        Plane::from_rows((rows, cols), |y, row| {
            for (out, &value) in row.iter_mut().zip(array.slice(s![y, .., channel])) {
                *out = encoding.transfer.decode((value.into() / encoding.white) as f32);
            }
        })
    };
    (0..if count >= 3 { 3 } else { 1 }).map(channel).collect()
}

fn encode<T: Sample>(like: &ArrayView3<T>, channels: &[Plane], encoding: Encoding) -> Array3<T> {
    let (_, cols, count) = like.dim();
    let mut array = Array3::from_elem(like.dim(), T::default());
    array.as_slice_mut().unwrap_or_default().par_chunks_mut(cols * count).enumerate().for_each(|(y, row)| {
        for (index, channel) in channels.iter().enumerate() {
            for (pixel, &light) in row.chunks_exact_mut(count).zip(channel.row(y)) {
                pixel[index] = T::nearest(f64::from(encoding.transfer.encode(light)) * encoding.white);
            }
        }
        if count > channels.len() {
            row.chunks_exact_mut(count)
                .zip(like.slice(s![y, .., count - 1]))
                .for_each(|(pixel, &alpha)| pixel[count - 1] = alpha);
        }
    });
    array
}
