//! A user's pixels, of any type and strides, to planes with white at 1 and back.

use numpy::ndarray::{Array3, ArrayView3, s};
use numpy::{Element, IntoPyArray, PyReadonlyArray3};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::image::{Mask, Plane, Rect, Shape};
use crate::observe::{Band, CLIPPED, StoredPhoto, TRAINED_RANGE};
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
pub trait Stored: StoredPhoto {
    /// An array like this one with other channels, and the same alpha and `kept` pixels.
    fn encode(&self, channels: &[Plane], kept: Option<&Mask>) -> Written;
}

/// An array that is yet to be handed to Python.
pub type Written = Box<dyn FnOnce(Python) -> Py<PyAny> + Send>;

struct Typed<'a, T> {
    array: ArrayView3<'a, T>,
    white: f64,
}

impl Pixels<'_> {
    pub fn stored(&self, white: f64) -> Box<dyn Stored + '_> {
        match self {
            Self::U8(own) => Box::new(Typed { array: own.as_array(), white }),
            Self::U16(own) => Box::new(Typed { array: own.as_array(), white }),
            Self::F32(own) => Box::new(Typed { array: own.as_array(), white }),
            Self::F64(own) => Box::new(Typed { array: own.as_array(), white }),
        }
    }
}

trait Sample: Element + Copy + Default + Into<f64> + Send + Sync + 'static {
    /// The nearest value that the type holds.
    fn nearest(value: f64) -> Self;

    fn times(self, factor: f64) -> f32 {
        // Integers are exact in single precision, which is quicker.
        if size_of::<Self>() <= 2 { self.into() as f32 * factor as f32 } else { (self.into() * factor) as f32 }
    }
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

impl<T: Sample> StoredPhoto for Typed<'_, T> {
    fn shape(&self) -> Shape {
        (self.array.dim().0, self.array.dim().1)
    }

    /// Alpha is the last of two or four.
    fn channels(&self) -> usize {
        if self.array.dim().2 >= 3 { 3 } else { 1 }
    }

    fn value(&self, channel: usize, (y, x): Shape) -> f32 {
        (self.array[(y, x, channel)].into() / self.white) as f32
    }

    fn decode(&self, rect: Rect) -> Vec<Plane> {
        let fill = |channel: usize, y: usize, row: &mut [f32]| {
            let values = self.array.slice(s![rect.top + y, rect.xs(), channel]);
            row.iter_mut().zip(values).for_each(|(out, &value)| *out = (value.into() / self.white) as f32);
        };
        (0..self.channels()).map(|channel| Plane::from_rows(rect.shape(), |y, row| fill(channel, y, row))).collect()
    }

    fn opaque(&self) -> Option<Mask> {
        let (count, is_opaque) = (self.array.dim().2, |y, x| self.array[(y, x, self.channels())].into() != 0.0);
        let mask = count.is_multiple_of(2).then(|| Mask::from_fn(self.shape(), is_opaque))?;
        (mask.data.contains(&true) && mask.data.contains(&false)).then_some(mask)
    }

    fn add_row(&self, band: Band, (y, left): Shape, weight: f32, sums: &mut [f32]) {
        let row = self.array.slice(s![y, left..left + sums.len(), ..]);
        let add = [add_row::<_, 1>, add_row::<_, 2>, add_row::<_, 3>, add_row::<_, 4>][self.array.dim().2 - 1];
        add(row.as_standard_layout().as_slice().unwrap_or_default(), band, (weight, self.white), sums);
    }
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
            [0, 1, 2].map(|channel| value(channel).clamp(TRAINED_RANGE.0, TRAINED_RANGE.1))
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

impl<T: Sample> Stored for Typed<'_, T> {
    fn encode(&self, channels: &[Plane], kept: Option<&Mask>) -> Written {
        let (like, white, (_, cols, count)) = (&self.array, self.white, self.array.dim());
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
        Box::new(|py| array.into_pyarray(py).into_any().unbind())
    }
}
