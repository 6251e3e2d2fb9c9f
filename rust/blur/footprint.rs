//! The photo pixels that one scene pixel reaches, packed so that a proposal costs the kernel's taps and not its box.

use std::ops::Deref;

use super::{Blur, Field};
use crate::image::Plane;

/// Taps in a run: one AVX register.
pub const RUN: usize = 8;
/// The number of runs is a multiple of this.
pub const GROUP: usize = 4;

/// Consecutive taps of one row of a kernel.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Run(pub [f32; RUN]);

/// Runs that cover a kernel's non-zero taps.
#[derive(Clone)]
pub struct Footprint {
    pub runs: Vec<Run>,
    /// Where each run starts in a plane of the width that this was made for, from the kernel's top left corner.
    offsets: Vec<usize>,
    /// One past the last value that any run touches.
    end: usize,
    /// The sum of squared taps.
    pub power: f32,
}

/// The footprints of all scene pixels.
pub struct Footprints<'a> {
    /// One for each kernel of the blur. Those of a field all have the same offsets.
    nodes: Vec<Footprint>,
    /// Each run's row and first column.
    starts: Vec<(usize, usize)>,
    field: Option<&'a Field>,
}

fn cover(support: &Plane) -> Vec<(usize, usize)> {
    let mut starts: Vec<(usize, usize)> = Vec::new();
    for (y, x, tap) in support.indexed() {
        if tap != 0.0 && starts.last().is_none_or(|&(row, first)| row != y || x >= first + RUN) {
            starts.push((y, x));
        }
    }
    starts
}

impl Footprint {
    fn new(kernel: &Plane, starts: &[(usize, usize)], stride: usize) -> Self {
        let run =
            |&(y, x): &(usize, usize)| Run(std::array::from_fn(|lane| *kernel.row(y).get(x + lane).unwrap_or(&0.0)));
        let mut offsets: Vec<usize> = starts.iter().map(|&(y, x)| y * stride + x).collect();
        let mut runs: Vec<Run> = starts.iter().map(run).collect();
        runs.resize(runs.len().next_multiple_of(GROUP), Run([0.0; RUN]));
        offsets.resize(runs.len(), 0);
        let end = offsets.iter().max().map_or(0, |last| last + RUN);
        Self { runs, offsets, end, power: kernel.dot(kernel) as f32 }
    }

    /// Lays the footprint on a plane's values, from the one under the kernel's top left corner on.
    #[inline(always)]
    pub fn over<V: Deref<Target = [f32]>>(&self, values: V) -> Covered<'_, V> {
        assert!(self.end <= values.len());
        Covered { offsets: &self.offsets[..self.runs.len()], values }
    }
}

/// The values under a footprint, whose bounds have been checked once for all its runs.
pub struct Covered<'a, V> {
    offsets: &'a [usize],
    values: V,
}

impl Covered<'_, &[f32]> {
    #[inline(always)]
    pub fn run(&self, index: usize) -> &[f32; RUN] {
        // SAFETY: no run reaches beyond the footprint's end, which `over` checked.
        unsafe { &*self.values.as_ptr().add(self.offsets[index]).cast() }
    }
}

impl Covered<'_, &mut [f32]> {
    #[inline(always)]
    pub fn run_mut(&mut self, index: usize) -> &mut [f32; RUN] {
        // SAFETY: as for `run`.
        unsafe { &mut *self.values.as_mut_ptr().add(self.offsets[index]).cast() }
    }
}

impl<'a> Footprints<'a> {
    /// For planes that are `stride` wide.
    pub fn new(blur: &'a Blur, stride: usize) -> Self {
        match blur {
            Blur::Uniform(kernels) => {
                let nodes = kernels.iter().map(|kernel| Footprint::new(kernel, &cover(kernel), stride)).collect();
                Self { nodes, starts: Vec::new(), field: None }
            }
            Blur::Varying(field) => {
                let mut support = Plane::new(blur.kernel_shape());
                field.kernels.iter().for_each(|kernel| support.update(kernel, |sum, tap| sum + tap.abs()));
                let starts = cover(&support);
                let nodes = field.kernels.iter().map(|kernel| Footprint::new(kernel, &starts, stride)).collect();
                Self { nodes, starts, field: Some(field) }
            }
        }
    }

    /// Room for `prepare` to blend in.
    pub fn scratch(&self) -> Footprint {
        self.nodes[0].clone()
    }

    /// Works out the footprint of scene pixel `(y, x)`, if it has one of its own.
    #[inline(always)]
    pub fn prepare(&self, y: usize, x: usize, scratch: &mut Footprint) {
        if let Some(field) = self.field {
            self.blend(field, y, x, scratch);
        }
    }

    /// The footprint of the pixel that was last prepared.
    #[inline(always)]
    pub fn prepared<'s>(&'s self, channel: usize, scratch: &'s Footprint) -> &'s Footprint {
        if self.field.is_some() { scratch } else { &self.nodes[channel.min(self.nodes.len() - 1)] }
    }

    /// Each tap is blended with the weights of the photo pixel on which it lands.
    fn blend(&self, field: &Field, y: usize, x: usize, out: &mut Footprint) {
        let (rows, cols) = field.kernels[0].shape();
        let (top, left) = (y as f32 + 1.0 - rows as f32, x as f32 + 1.0 - cols as f32);
        crate::vectorized! {
            out.runs.fill(Run([0.0; RUN]));
            for row in field.down.nodes_over(top, y as f32) {
                for col in field.across.nodes_over(left, x as f32) {
                    let node = &self.nodes[row * field.across.nodes + col];
                    for ((out, run), &(dy, dx)) in out.runs.iter_mut().zip(&node.runs).zip(&self.starts) {
                        let share = field.down.weight(row, top + dy as f32);
                        for lane in 0..RUN {
                            out.0[lane] +=
                                share * field.across.weight(col, left + dx as f32 + lane as f32) * run.0[lane];
                        }
                    }
                }
            }
            let mut powers = [0.0; RUN];
            for run in &out.runs {
                powers.iter_mut().zip(run.0).for_each(|(power, tap)| *power += tap * tap);
            }
            out.power = powers.iter().sum();
        }
    }
}
