//! The two-dimensional array.

use std::mem::MaybeUninit;
use std::ops::{Index, IndexMut};

use rayon::prelude::*;

use super::{Rect, Shape};
use crate::runtime::check_room;
use crate::runtime::simd::{dot, indicator};
use crate::vectorized;

/// Pixels in one parallel task: enough that handing it to another thread pays.
const TASK_PIXELS: usize = 1 << 14;
/// Pointwise results go to the stack first, so many at a time. A store to the heap might change what a closure has
/// borrowed, for all that the compiler knows, and it then leaves the loop scalar.
const RUN: usize = 256;

/// Values in row-major order.
#[derive(Debug, PartialEq)]
pub struct Grid<T> {
    pub rows: usize,
    pub cols: usize,
    pub data: Vec<T>,
}

pub type Plane = Grid<f32>;
pub type Mask = Grid<bool>;

impl<T: Clone> Clone for Grid<T> {
    fn clone(&self) -> Self {
        check_room::<T>(self.data.len());
        Self { data: self.data.clone(), ..*self }
    }
}

impl<T: Copy + Default + Send + Sync> Grid<T> {
    pub fn new(shape: Shape) -> Self {
        Self::filled(shape, T::default())
    }

    pub fn filled((rows, cols): Shape, value: T) -> Self {
        check_room::<T>(rows * cols);
        Self { rows, cols, data: vec![value; rows * cols] }
    }

    pub fn from_fn(shape: Shape, value: impl Fn(usize, usize) -> T + Sync) -> Self {
        Self::from_rows(shape, |y, row| row.iter_mut().enumerate().for_each(|(x, out)| *out = value(y, x)))
    }

    /// Each row is cleared just before it is filled, so that it is then in the cache of the thread that fills it.
    pub fn from_rows((rows, cols): Shape, fill: impl Fn(usize, &mut [T]) + Sync) -> Self {
        check_room::<T>(rows * cols);
        let mut data = Vec::with_capacity(rows * cols);
        each_row(&mut data.spare_capacity_mut()[..rows * cols], cols, |y, row| {
            row.fill(MaybeUninit::new(T::default()));
            // SAFETY: the row has just been written.
            fill(y, unsafe { std::slice::from_raw_parts_mut(row.as_mut_ptr().cast(), row.len()) });
        });
        // SAFETY: every row has been written.
        unsafe { data.set_len(rows * cols) };
        Self { rows, cols, data }
    }

    pub fn shape(&self) -> Shape {
        (self.rows, self.cols)
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &[T] {
        &self.data[y * self.cols..][..self.cols]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, y: usize) -> &mut [T] {
        &mut self.data[y * self.cols..][..self.cols]
    }

    /// The rows, for parallel work.
    pub fn par_rows(&mut self) -> impl IndexedParallelIterator<Item = &mut [T]> {
        in_tasks(&mut self.data, self.cols)
    }

    pub fn update_rows(&mut self, update: impl Fn(usize, &mut [T]) + Sync) {
        each_row(&mut self.data, self.cols, update);
    }

    /// Replaces each value by a function of it and of the one at the same place in `other`.
    pub fn update<U: Copy + Default + Send + Sync>(&mut self, other: &Grid<U>, combine: impl Fn(T, U) -> T + Sync) {
        assert_eq!(self.shape(), other.shape());
        self.update_rows(|y, row| {
            vectorized! {
                let mut results = [T::default(); RUN];
                for (own, other) in row.chunks_mut(RUN).zip(other.row(y).chunks(RUN)) {
                    for ((result, &own), &other) in results.iter_mut().zip(&*own).zip(other) {
                        *result = combine(own, other);
                    }
                    own.copy_from_slice(&results[..own.len()]);
                }
            }
        });
    }

    pub fn map<U: Copy + Default + Send + Sync>(&self, convert: impl Fn(T) -> U + Sync) -> Grid<U> {
        self.combined(self, |value, _| convert(value))
    }

    pub fn zip<U: Copy + Default + Send + Sync>(&self, other: &Grid<U>, combine: impl Fn(T, U) -> T + Sync) -> Self {
        self.combined(other, combine)
    }

    /// Writes each value once, without clearing its memory first.
    fn combined<U: Copy + Sync, V: Copy + Send>(&self, other: &Grid<U>, combine: impl Fn(T, U) -> V + Sync) -> Grid<V> {
        let count = self.data.len();
        assert_eq!((self.shape(), count), ((other.rows, other.cols), other.data.len()));
        check_room::<V>(count);
        let mut data = Vec::with_capacity(count);
        let fill = |(task, out): (usize, &mut [MaybeUninit<V>])| {
            let (own, other) = (&self.data[task * TASK_PIXELS..], &other.data[task * TASK_PIXELS..]);
            vectorized! {
                let mut results = [MaybeUninit::uninit(); RUN];
                for ((out, own), other) in out.chunks_mut(RUN).zip(own.chunks(RUN)).zip(other.chunks(RUN)) {
                    for ((result, &own), &other) in results.iter_mut().zip(own).zip(other) {
                        result.write(combine(own, other));
                    }
                    out.copy_from_slice(&results[..out.len()]);
                }
            }
        };
        let blank = &mut data.spare_capacity_mut()[..count];
        if count < 2 * TASK_PIXELS {
            fill((0, blank));
        } else {
            blank.par_chunks_mut(TASK_PIXELS).enumerate().for_each(fill);
        }
        // SAFETY: both grids have `count` values, so that many were written.
        unsafe { data.set_len(count) };
        Grid { rows: self.rows, cols: self.cols, data }
    }

    /// The value at the nearest place inside.
    #[inline(always)]
    pub fn clamped(&self, y: isize, x: isize) -> T {
        self[(y.clamp(0, self.rows as isize - 1) as usize, x.clamp(0, self.cols as isize - 1) as usize)]
    }

    pub fn crop(&self, rect: Rect) -> Self {
        Self::from_rows(rect.shape(), |y, row| row.copy_from_slice(&self.row(rect.top + y)[rect.xs()]))
    }

    /// A crop that may reach outside, where it holds zeros.
    pub fn window(&self, (top, left): (isize, isize), shape: Shape) -> Self {
        let mut window = Self::new(shape);
        window.paste(self, (-top, -left));
        window
    }

    /// A crop that may reach outside, where it repeats the edge.
    pub fn window_clamped(&self, (top, left): (isize, isize), shape: Shape) -> Self {
        let start = (-left).clamp(0, shape.1 as isize) as usize;
        let end = (self.cols as isize - left).clamp(0, shape.1 as isize) as usize;
        Self::from_rows(shape, |y, out| {
            let row = self.row((top + y as isize).clamp(0, self.rows as isize - 1) as usize);
            out[..start].fill(row[0]);
            out[start..end].copy_from_slice(&row[left.clamp(0, self.cols as isize) as usize..][..end - start]);
            out[end..].fill(row[self.cols - 1]);
        })
    }

    /// A crop that may reach outside, where it mirrors this about its last pixels.
    pub fn window_mirrored(&self, (top, left): (isize, isize), shape: Shape) -> Self {
        let mirrored = |at: isize, length: usize| {
            let within = at.rem_euclid((2 * length as isize - 2).max(1)) as usize;
            within.min(2 * length - 2 - within)
        };
        let xs: Vec<usize> = (0..shape.1).map(|x| mirrored(left + x as isize, self.cols)).collect();
        Self::from_rows(shape, |y, out| {
            let row = self.row(mirrored(top + y as isize, self.rows));
            out.iter_mut().zip(&xs).for_each(|(out, &x)| *out = row[x]);
        })
    }

    /// Copies in as much of `source` as fits, with its corner at the given place.
    pub fn paste(&mut self, source: &Self, corner: (isize, isize)) {
        self.paste_part(source, Rect::of(source.shape()), corner);
    }

    pub fn paste_part(&mut self, source: &Self, part: Rect, (top, left): (isize, isize)) {
        let overlap =
            |start: isize, length: usize, limit: usize| start.max(0)..(start + length as isize).min(limit as isize);
        let xs = overlap(left, part.cols, self.cols);
        for y in overlap(top, part.rows, self.rows).filter(|_| !xs.is_empty()) {
            let values =
                &source.row(part.top + (y - top) as usize)[part.left + (xs.start - left) as usize..][..xs.len()];
            self.row_mut(y as usize)[xs.start as usize..][..xs.len()].copy_from_slice(values);
        }
    }

    /// Turned by 180°.
    pub fn flipped(&self) -> Self {
        let mut flipped = self.clone();
        flipped.data.reverse();
        flipped
    }

    /// Every value with its row and column.
    pub fn indexed(&self) -> impl Iterator<Item = (usize, usize, T)> + '_ {
        (0..self.rows).flat_map(move |y| self.row(y).iter().enumerate().map(move |(x, &value)| (y, x, value)))
    }
}

fn in_tasks<T: Send>(values: &mut [T], cols: usize) -> impl IndexedParallelIterator<Item = &mut [T]> {
    values.par_chunks_mut(cols.max(1)).with_min_len(TASK_PIXELS.div_ceil(cols.max(1)))
}

fn each_row<T: Send>(values: &mut [T], cols: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    if values.len() < 2 * TASK_PIXELS {
        values.chunks_mut(cols.max(1)).enumerate().for_each(|(y, row)| work(y, row));
    } else {
        in_tasks(values, cols).enumerate().for_each(|(y, row)| work(y, row));
    }
}

impl Plane {
    pub fn sum(&self) -> f64 {
        self.reduced(0.0, |sum, value| sum + f64::from(value)).iter().sum()
    }

    pub fn mean(&self) -> f32 {
        (self.sum() / self.data.len().max(1) as f64) as f32
    }

    pub fn max(&self) -> f32 {
        let larger = |most: f32, value: f32| if value > most { value } else { most };
        self.reduced(f32::NEG_INFINITY, larger).into_iter().fold(f32::NEG_INFINITY, larger)
    }

    pub fn min(&self) -> f32 {
        let smaller = |least: f32, value: f32| if value < least { value } else { least };
        self.reduced(f32::INFINITY, smaller).into_iter().fold(f32::INFINITY, smaller)
    }

    /// Folds the values into several results side by side, which vectorises.
    fn reduced<T: Copy>(&self, start: T, fold: impl Fn(T, f32) -> T) -> [T; 16] {
        let (mut results, (runs, rest)) = ([start; 16], self.data.as_chunks::<16>());
        for run in runs {
            results = std::array::from_fn(|lane| fold(results[lane], run[lane]));
        }
        results.iter_mut().zip(rest).for_each(|(result, &value)| *result = fold(*result, value));
        results
    }

    pub fn dot(&self, other: &Self) -> f64 {
        vectorized! {
            let mut sum = 0.0;
            for y in 0..self.rows {
                sum += f64::from(dot(self.row(y), other.row(y)));
            }
            sum
        }
    }

    /// Moves each value towards the other's, by its share of the way.
    pub fn blend(&mut self, other: &Self, share: &Self) {
        self.update_rows(|y, row| {
            let others = other.row(y).iter().zip(share.row(y));
            row.iter_mut().zip(others).for_each(|(own, (other, share))| *own += share * (other - *own));
        });
    }

    pub fn scale(&mut self, factor: f32) {
        self.update_rows(|_, row| row.iter_mut().for_each(|value| *value *= factor));
    }
}

impl Mask {
    pub fn count(&self) -> usize {
        self.data.iter().filter(|&&set| set).count()
    }

    /// Of the set pixels, if there are any.
    pub fn bounds(&self) -> Option<Rect> {
        Rect::around(Rect::of(self.shape()).places().filter(|&place| self[place]))
    }

    /// One where set, zero elsewhere.
    pub fn to_plane(&self) -> Plane {
        self.map(indicator)
    }
}

impl<T> Index<Shape> for Grid<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (y, x): Shape) -> &T {
        &self.data[y * self.cols + x]
    }
}

impl<T> IndexMut<Shape> for Grid<T> {
    #[inline(always)]
    fn index_mut(&mut self, (y, x): Shape) -> &mut T {
        &mut self.data[y * self.cols + x]
    }
}
