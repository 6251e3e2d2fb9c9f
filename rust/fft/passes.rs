//! A transform's passes one by one, for solvers that work between them. A load leaves a plane in the work space, edits
//! change it, and a store takes it out.

use rayon::prelude::*;

use super::lines::{GROUP, Group};
use super::plans::Plans;
use super::rows::{self, BLOCK};
use super::{Complex, Fft, Spectrum};
use crate::image::Plane;

/// Values in one parallel task.
const TASK: usize = 1 << 14;

impl Fft {
    /// A smaller plane is padded with zeros.
    pub fn load(&mut self, plane: &Plane) {
        assert!(plane.rows <= self.shape.0 && plane.cols <= self.shape.1);
        let (plans, blocks) = self.row_blocks();
        blocks.enumerate().for_each(|(index, block)| {
            rows::transform(plane.data.chunks(BLOCK * plane.cols).nth(index).unwrap_or(&[]), plane.cols, plans, block)
        });
    }

    /// The plane whose rows `fill` writes in full.
    pub fn load_rows(&mut self, fill: impl Fn(usize, &mut [f32]) + Sync) {
        let cols = self.shape.1;
        let (plans, blocks) = self.row_blocks();
        blocks.enumerate().for_each_init(
            || vec![0.0; BLOCK * cols],
            |buffer, (index, block)| {
                buffer.chunks_mut(cols).enumerate().for_each(|(y, row)| fill(index * BLOCK + y, row));
                rows::transform(buffer, cols, plans, block);
            },
        );
    }

    /// Lets `edit` change each row, beside the same row of `other`, which is as high as the transform.
    pub fn edit_rows(&mut self, other: &mut Plane, edit: impl Fn(usize, &mut [f32], &mut [f32]) + Sync) {
        let ((rows, cols), other_cols) = (self.shape, other.cols);
        assert_eq!(other.rows, rows);
        let (plans, blocks) = self.row_blocks();
        blocks.zip(other.data.par_chunks_mut(BLOCK * other_cols)).enumerate().for_each_init(
            || vec![0.0; BLOCK * cols],
            |buffer, (index, (block, others))| {
                rows::invert(block, plans, rows, buffer, cols);
                for (y, (row, other)) in buffer.chunks_mut(cols).zip(others.chunks_mut(other_cols)).enumerate() {
                    edit(index * BLOCK + y, row, other);
                }
                rows::transform(buffer, cols, plans, block);
            },
        );
    }

    /// Lets `edit` change each line of the spectrum.
    pub fn edit_lines(&mut self, edit: impl Fn(usize, &mut [Complex]) + Sync) {
        let (plans, groups) = self.groups();
        groups.for_each(|group| group.edit(plans, true, |first, lines| each_line(first, lines, plans, &edit)));
    }

    /// The same for the spectra of two planes of one size.
    pub fn edit_line_pairs(&mut self, other: &mut Self, edit: impl Fn(usize, &mut [Complex], &mut [Complex]) + Sync) {
        let (plans, groups) = self.groups();
        groups.zip(other.groups().1).for_each(|(own, other)| {
            own.edit(plans, true, |first, own| {
                other.edit(plans, true, |_, other| each_pair(first, own, other, plans, &edit))
            });
        });
    }

    /// The same beside a spectrum.
    pub fn edit_lines_beside(
        &mut self,
        other: &mut Spectrum,
        edit: impl Fn(usize, &mut [Complex], &mut [Complex]) + Sync,
    ) {
        let (plans, groups) = self.groups();
        groups.zip(other.data.par_chunks_mut(GROUP * other.cols)).for_each(|(own, other)| {
            own.edit(plans, true, |first, own| each_pair(first, own, other, plans, &edit));
        });
    }

    /// The plane whose spectrum `fill` writes in full.
    pub fn fill_lines(&mut self, fill: impl Fn(usize, &mut [Complex]) + Sync) {
        let (plans, groups) = self.groups();
        groups.for_each(|group| group.edit(plans, false, |first, lines| each_line(first, lines, plans, &fill)));
    }

    /// A smaller `out` receives the top left corner.
    pub fn store(&self, out: &mut Plane) {
        assert!(out.rows <= self.shape.0 && out.cols <= self.shape.1);
        let cols = out.cols;
        let blocks = self.blocks.par_chunks(self.block_length()).with_min_len(TASK.div_ceil(self.block_length()));
        blocks
            .zip(out.data.par_chunks_mut(BLOCK * cols))
            .for_each(|(block, out)| rows::invert(block, &self.row_plans, self.shape.0, out, cols));
    }

    /// Takes out the spectrum in place of the plane.
    pub fn store_spectrum(&mut self, spectrum: &mut Spectrum) {
        let (plans, groups) = self.groups();
        groups
            .zip(spectrum.data.par_chunks_mut(GROUP * spectrum.cols))
            .for_each(|(group, lines)| group.forward(plans, lines));
    }

    pub(super) fn block_length(&self) -> usize {
        BLOCK * self.spectrum_shape().0
    }

    fn row_blocks(&mut self) -> (&Plans, impl IndexedParallelIterator<Item = &mut [Complex]>) {
        let length = self.block_length();
        (&self.row_plans, self.blocks.par_chunks_mut(length).with_min_len(TASK.div_ceil(length)))
    }

    fn groups(&mut self) -> (&Plans, impl IndexedParallelIterator<Item = Group<'_>>) {
        let length = self.block_length();
        let groups = Group::all(&mut self.blocks, length);
        (&self.line_plans, groups.into_par_iter().with_min_len(TASK.div_ceil(GROUP * self.shape.0)))
    }
}

fn each_line(first: usize, lines: &mut [Complex], plans: &Plans, work: impl Fn(usize, &mut [Complex])) {
    lines.chunks_mut(plans.length()).enumerate().for_each(|(index, line)| work(first + index, line));
}

fn each_pair(
    first: usize,
    own: &mut [Complex],
    other: &mut [Complex],
    plans: &Plans,
    work: impl Fn(usize, &mut [Complex], &mut [Complex]),
) {
    let pairs = own.chunks_mut(plans.length()).zip(other.chunks_mut(plans.length()));
    pairs.enumerate().for_each(|(index, (own, other))| work(first + index, own, other));
}
