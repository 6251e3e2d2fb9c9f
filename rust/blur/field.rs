//! A grid of kernels, blended bilinearly so that each pixel of the photo has its own.

use std::ops::Range;

use crate::fft::Fft;
use crate::image::{Plane, Rect, Shape};
use crate::runtime::simd::add_scaled;

#[derive(Debug, Clone)]
pub struct Field {
    /// Row by row.
    pub kernels: Vec<Plane>,
    pub down: Axis,
    pub across: Axis,
}

/// Evenly spaced nodes along one side of the photo, the outer ones on its first and last pixel.
#[derive(Debug, Clone, Copy)]
pub struct Axis {
    pub nodes: usize,
    spacing: f32,
    /// Where pixel 0 lies in the whole photo, when this describes a crop.
    origin: f32,
}

impl Axis {
    fn new(nodes: usize, length: usize) -> Self {
        Self { nodes, spacing: (length.max(2) - 1) as f32 / (nodes.max(2) - 1) as f32, origin: 0.0 }
    }

    /// The share of a node in the blend at a pixel.
    #[inline(always)]
    pub fn weight(self, node: usize, pixel: f32) -> f32 {
        if self.nodes == 1 { 1.0 } else { (1.0 - ((pixel + self.origin) / self.spacing - node as f32).abs()).max(0.0) }
    }

    /// The pixel on which a node lies.
    pub fn position(self, node: usize) -> f32 {
        if self.nodes == 1 { 0.5 * self.spacing - self.origin } else { node as f32 * self.spacing - self.origin }
    }

    pub fn nearest(self, pixel: f32) -> usize {
        (((pixel + self.origin) / self.spacing).round() as usize).min(self.nodes - 1)
    }

    /// The pixels, of the first `length`, in which a node has a share.
    pub fn pixels(self, node: usize, length: usize) -> Range<usize> {
        let at = |node: f32| node * self.spacing - self.origin;
        let (start, end) = (at(node as f32 - 1.0).floor() + 1.0, at(node as f32 + 1.0).ceil());
        if self.nodes == 1 { 0..length } else { start as usize..(end as usize).min(length) }
    }

    /// The nodes that have a share in any pixel from `first` to `last`.
    pub fn nodes_over(self, first: f32, last: f32) -> Range<usize> {
        let node = |pixel: f32| (pixel + self.origin) / self.spacing;
        (node(first) as usize).min(self.nodes - 1)..(node(last).ceil() as usize + 1).min(self.nodes)
    }

    /// The axis of some of the pixels, and the nodes that it keeps.
    fn crop(self, pixels: Range<usize>) -> (Self, Range<usize>) {
        let kept = self.nodes_over(pixels.start as f32, (pixels.end - 1) as f32);
        let origin = self.origin + pixels.start as f32 - kept.start as f32 * self.spacing;
        (Self { nodes: kept.len(), spacing: self.spacing, origin }, kept)
    }
}

impl Field {
    pub fn new(kernels: Vec<Plane>, grid: Shape, photo: Shape) -> Self {
        assert_eq!(kernels.len(), grid.0 * grid.1);
        Self { kernels, down: Axis::new(grid.0, photo.0), across: Axis::new(grid.1, photo.1) }
    }

    /// With the kernel that `kernel_at` gives for the pixel of each node.
    pub fn from_fn(grid: Shape, photo: Shape, kernel_at: impl Fn((f32, f32)) -> Plane) -> Self {
        let (down, across) = (Axis::new(grid.0, photo.0), Axis::new(grid.1, photo.1));
        let node = |(row, col)| kernel_at((down.position(row), across.position(col)));
        Self { kernels: Rect::of(grid).places().map(node).collect(), down, across }
    }

    pub fn grid(&self) -> Shape {
        (self.down.nodes, self.across.nodes)
    }

    /// The kernel of one pixel of the photo.
    pub fn at(&self, y: usize, x: usize) -> Plane {
        let mut blend = Plane::new(self.kernels[0].shape());
        for ((row, col), kernel) in Rect::of(self.grid()).places().zip(&self.kernels) {
            add_scaled(
                &mut blend.data,
                &kernel.data,
                self.down.weight(row, y as f32) * self.across.weight(col, x as f32),
            );
        }
        blend
    }

    /// The kernels' squared responses, pooled from zero, at the frequencies of a transform.
    pub fn pooled_power(&self, fft: &Fft, pool: impl Fn(f32, f32) -> f32 + Sync) -> Plane {
        // A kernel's response is smooth, so a transform a few times its size samples it well enough.
        let ((rows, cols), shape) = (self.kernels[0].shape(), fft.shape());
        let mut small = Fft::at_least((shape.0.min(4 * rows), shape.1.min(4 * cols)));
        let mut pooled = Plane::new(small.spectrum_shape());
        for kernel in &self.kernels {
            pooled.update(&small.spectrum(kernel), |pooled, gain| pool(pooled, gain.norm_sqr()));
        }
        let (down, across) = (small.shape().0 as f32 / shape.0 as f32, small.shape().1 as f32 / shape.1 as f32);
        Plane::from_rows(fft.spectrum_shape(), |line, out| {
            let between = |at: f32, value: &dyn Fn(usize) -> f32| {
                value(at as usize) * (1.0 - at.fract()) + value(at as usize + 1) * at.fract()
            };
            let column = |index: usize| {
                between(line as f32 * across, &|line| pooled[(line.min(pooled.rows - 1), index % pooled.cols)])
            };
            let values: Vec<f32> = (0..=pooled.cols).map(column).collect();
            out.iter_mut()
                .enumerate()
                .for_each(|(index, out)| *out = between(index as f32 * down, &|index| values[index]));
        })
    }

    /// The nodes that have a share in one part of the photo.
    pub fn crop(&self, part: Rect) -> Self {
        let ((down, rows), (across, cols)) = (self.down.crop(part.ys()), self.across.crop(part.xs()));
        let kernel = |(row, col): Shape| self.kernels[row * self.across.nodes + col].clone();
        Self { kernels: Rect::spanning(rows, cols).places().map(kernel).collect(), down, across }
    }
}
