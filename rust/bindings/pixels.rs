//! A user's pixels, of any type and strides, to planes with white at 1 and back.

use numpy::ndarray::{Array3, ArrayView3, s};
use numpy::{Element, IntoPyArray, PyReadonlyArray3};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::image::{Mask, Plane, Shape};
use crate::pipeline::{Band, CLIPPED, FAMILIAR};
use crate::runtime::check_room;
use crate::runtime::simd::indicator;
use crate::vectorized;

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

    fn times(self, factor: f64) -> f32 {
        (self.into() * factor) as f32
    }
}

impl Sample for u8 {
    fn times(self, factor: f64) -> f32 {
        f32::from(self) * factor as f32
    }

    fn nearest(value: f64) -> Self {
        (value + 0.5) as Self
    }
}

impl Sample for u16 {
    fn times(self, factor: f64) -> f32 {
        f32::from(self) * factor as f32
    }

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

impl Pixels<'_> {
    pub fn stored(&self) -> Stored<'_> {
        each_type!(self, Pixels => Stored, |array| array.as_array())
    }
}

impl Stored<'_> {
    pub fn shape(&self) -> Shape {
        each_type!(self, Stored, |array| (array.dim().0, array.dim().1))
    }

    pub fn channels(&self) -> usize {
        each_type!(self, Stored, |array| array.dim().2)
    }

    pub fn value(&self, channel: usize, (y, x): Shape) -> f64 {
        each_type!(self, Stored, |array| value(array, (y, x, channel)))
    }

    /// As the pipeline's `Source` does.
    pub fn add_row(&self, band: Band, (y, left): Shape, (weight, white): (f32, f64), sums: &mut [f32]) {
        each_type!(self, Stored, |array| {
            let row = array.slice(s![y, left..left + sums.len(), ..]);
            let row = row.as_standard_layout();
            let add = [add_row::<_, 1>, add_row::<_, 2>, add_row::<_, 3>, add_row::<_, 4>][array.dim().2 - 1];
            add(row.as_slice().unwrap_or_default(), band, (weight, white), sums);
        });
    }

    /// All channels but alpha, which is the last of two or four.
    pub fn decode(&self, white: f64) -> Vec<Plane> {
        each_type!(self, Stored, |array| decode(array, white))
    }

    /// The pixels whose alpha is not zero, if some are and some are not.
    pub fn opaque(&self) -> Option<Mask> {
        each_type!(self, Stored, |array| opaque(array))
    }

    /// An array like this one with other channels, and the same alpha and `kept` pixels.
    pub fn encode(&self, channels: &[Plane], white: f64, kept: Option<&Mask>) -> Written {
        each_type!(self, Stored => Written, |array| encode(array, channels, white, kept))
    }
}

impl Written {
    pub fn into_python(self, py: Python) -> Bound<PyAny> {
        each_type!(self, Written, |array| array.into_pyarray(py).into_any())
    }
}

fn decode<T: Sample>(array: &ArrayView3<T>, white: f64) -> Vec<Plane> {
    let (rows, cols, count) = array.dim();
    let channel = |channel: usize| {
        Plane::from_rows((rows, cols), |y, row| {
            for (out, &value) in row.iter_mut().zip(array.slice(s![y, .., channel])) {
                *out = (value.into() / white) as f32;
            }
        })
    };
    (0..if count >= 3 { 3 } else { 1 }).map(channel).collect()
}

fn value<T: Sample>(array: &ArrayView3<T>, place: (usize, usize, usize)) -> f64 {
    array[place].into()
}

fn add_row<T: Sample, const COUNT: usize>(row: &[T], band: Band, (weight, white): (f32, f64), sums: &mut [f32]) {
    #[inline(always)]
    fn add<P>(pixels: &[P], weight: f32, sums: &mut [f32], read: impl Fn(&P) -> f32) {
        sums.iter_mut().zip(pixels).for_each(|(sum, pixel)| *sum += weight * read(pixel));
    }

    vectorized! {
        let (pixels, factor) = (row.as_chunks::<COUNT>().0, white.recip());
        let colours = move |pixel: &[T; COUNT]| {
            let value = |channel: usize| pixel[if COUNT >= 3 { channel } else { 0 }].times(factor);
            [0, 1, 2].map(|channel| value(channel).clamp(FAMILIAR.0, FAMILIAR.1))
        };
        match band {
            // With the channel known to the compiler, the loop is one of shuffles and not of gathers.
            Band::Channel(0) => add(pixels, weight, sums, |pixel| colours(pixel)[0]),
            Band::Channel(1) => add(pixels, weight, sums, |pixel| colours(pixel)[1]),
            Band::Channel(_) => add(pixels, weight, sums, |pixel| colours(pixel)[2]),
            Band::Grey => add(pixels, weight / 3.0, sums, |pixel| colours(pixel).iter().sum()),
            Band::Clipped => add(pixels, weight, sums, |pixel| {
                indicator(colours(pixel).iter().fold(false, |any, &value| any | (value >= CLIPPED)))
            }),
        }
    }
}

fn opaque<T: Sample>(array: &ArrayView3<T>) -> Option<Mask> {
    let (rows, cols, count) = array.dim();
    let mask =
        count.is_multiple_of(2).then(|| Mask::from_fn((rows, cols), |y, x| array[(y, x, count - 1)].into() != 0.0))?;
    (mask.data.contains(&true) && mask.data.contains(&false)).then_some(mask)
}

fn encode<T: Sample>(like: &ArrayView3<T>, channels: &[Plane], white: f64, kept: Option<&Mask>) -> Array3<T> {
    let (_, cols, count) = like.dim();
    check_room::<T>(like.len());
    let mut array = Array3::from_elem(like.dim(), T::default());
    array.as_slice_mut().unwrap_or_default().par_chunks_mut(cols * count).enumerate().for_each(|(y, row)| {
        for (index, channel) in channels.iter().enumerate() {
            for (pixel, &value) in row.chunks_exact_mut(count).zip(channel.row(y)) {
                pixel[index] = T::nearest(f64::from(value) * white);
            }
        }
        for x in (0..cols).filter(|&x| kept.is_some_and(|kept| kept[(y, x)])) {
            // A pixel that the mask excused may hold NaN.
            let own = (0..channels.len()).map(|index| (index, like[(y, x, index)]));
            own.filter(|own| own.1.into().is_finite()).for_each(|(index, value)| row[x * count + index] = value);
        }
        if count > channels.len() {
            row.chunks_exact_mut(count)
                .zip(like.slice(s![y, .., count - 1]))
                .for_each(|(pixel, &alpha)| pixel[count - 1] = alpha);
        }
    });
    array
}
