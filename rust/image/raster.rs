//! Values that can be read a row at a time, whether or not they are held as a plane.

use super::{Mask, Plane, Rect, Shape};
use crate::runtime::simd::{add_scaled, indicator};
use crate::vectorized;

pub trait Raster: Sync {
    fn shape(&self) -> Shape;

    /// Adds `weight` times the values from `start` on, as many as `sums` holds.
    fn add_row(&self, start: Shape, weight: f32, sums: &mut [f32]);

    fn part(&self, part: Rect) -> Plane {
        Plane::from_rows(part.shape(), |y, row| self.add_row((part.top + y, part.left), 1.0, row))
    }
}

impl Raster for Plane {
    fn shape(&self) -> Shape {
        (self.rows, self.cols)
    }

    fn add_row(&self, (y, left): Shape, weight: f32, sums: &mut [f32]) {
        vectorized! { add_scaled(sums, &self.row(y)[left..], weight) }
    }

    fn part(&self, part: Rect) -> Plane {
        self.crop(part)
    }
}

/// One where it is set.
impl Raster for Mask {
    fn shape(&self) -> Shape {
        (self.rows, self.cols)
    }

    fn add_row(&self, (y, left): Shape, weight: f32, sums: &mut [f32]) {
        vectorized! { sums.iter_mut().zip(&self.row(y)[left..]).for_each(|(sum, &set)| *sum += weight * indicator(set)) }
    }
}
