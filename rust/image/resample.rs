//! Changing the size of a plane.

use std::ops::Range;

use rayon::prelude::*;

use super::{Grid, Plane, Raster, Rect, Shape};
use crate::runtime::simd::add_scaled;
use crate::vectorized;

/// Rows that are resized together, and pixels in one parallel task.
const BAND: usize = 8;
const TASK: usize = 1 << 14;

/// The source pixels of one new pixel, and their weights.
type Taps = Vec<(usize, f32)>;

#[derive(Clone, Copy, PartialEq)]
pub enum Interpolation {
    /// The mean over each new pixel's area.
    Area,
    /// Widened when shrinking, as `Cubic` is, so that it does not alias.
    Linear,
    Cubic,
}

impl Interpolation {
    /// The weight of a source pixel at `distance`, when new pixels are `width` source pixels wide.
    fn weight(self, distance: f32, width: f32) -> f32 {
        let t = distance.abs() / width;
        match self {
            Self::Area => (0.5 * (width + 1.0) - distance.abs()).clamp(0.0, 1.0),
            Self::Linear => (1.0 - t).max(0.0),
            Self::Cubic if t < 1.0 => (1.5 * t - 2.5) * t * t + 1.0,
            Self::Cubic if t < 2.0 => ((-0.5 * t + 2.5) * t - 4.0) * t + 2.0,
            Self::Cubic => 0.0,
        }
    }

    /// For each wanted pixel of a line resized from `from` to `to`.
    fn taps(self, from: usize, to: usize, wanted: Range<usize>) -> Vec<Taps> {
        let ratio = from as f64 / to as f64;
        let width = ratio.max(1.0);
        let taps_at = |index: usize| {
            let centre = (index as f64 + 0.5) * ratio - 0.5;
            let mut taps: Taps = ((centre - 2.0 * width).floor() as isize..=(centre + 2.0 * width).ceil() as isize)
                .map(|at| {
                    (at.clamp(0, from as isize - 1) as usize, self.weight((at as f64 - centre) as f32, width as f32))
                })
                .filter(|&(_, weight)| weight != 0.0)
                .collect();
            let sum: f32 = taps.iter().map(|tap| tap.1).sum();
            taps.iter_mut().for_each(|tap| tap.1 /= sum);
            taps
        };
        wanted.map(taps_at).collect()
    }
}

pub fn resize(plane: &dyn Raster, shape: Shape, interpolation: Interpolation) -> Plane {
    resize_part(plane, shape, Rect::of(shape), interpolation)
}

/// One rectangle of `resize`'s result, without the cost of the rest.
pub fn resize_part(plane: &dyn Raster, shape: Shape, part: Rect, interpolation: Interpolation) -> Plane {
    if shape == plane.shape() {
        return plane.part(part);
    }
    let (rows, cols) = plane.shape();
    let down = interpolation.taps(rows, shape.0, part.ys());
    let across = interpolation.taps(cols, shape.1, part.xs());
    let (ys, xs) = (span(&down), span(&across));
    let blend = |y: usize, out: &mut [f32], source: &dyn Raster, (top, left): Shape| {
        down[y].iter().for_each(|&(row, weight)| source.add_row((row - top, left), weight, out));
    };
    // Blending along a row costs most, so that is done on whichever side has fewer rows.
    if shape.0 <= rows {
        return along_rows(part.rows, &across, |y, line| blend(y, line, plane, (0, xs.start)));
    }
    let wide = along_rows(ys.len(), &across, |y, line| plane.add_row((ys.start + y, xs.start), 1.0, line));
    Plane::from_rows(part.shape(), |y, out| blend(y, out, &wide, (ys.start, 0)))
}

/// The shape at a zoom.
pub fn scaled((rows, cols): Shape, zoom: f32) -> Shape {
    [rows, cols].map(|length| ((length as f32 * zoom).round() as usize).max(1)).into()
}

/// Resizes what cannot be blended, from one shape to another.
pub fn nearest<T: Copy + Default + Send + Sync>(at: impl Fn(Shape) -> T + Sync, from: Shape, to: Shape) -> Grid<T> {
    let sources = |from: usize, to: usize| (0..to).map(|at| (2 * at + 1) * from / (2 * to)).collect::<Vec<_>>();
    let (ys, xs) = (sources(from.0, to.0), sources(from.1, to.1));
    Grid::from_fn(to, |y, x| at((ys[y], xs[x])))
}

/// The source pixels that any of the taps read.
fn span(taps: &[Taps]) -> Range<usize> {
    let sources = || taps.iter().flatten().map(|tap| tap.0);
    sources().min().unwrap_or(0)..sources().max().map_or(0, |last| last + 1)
}

/// Resizes so many rows, a band of them at once, so that each tap is one vector operation. `fill` is given zeros, and
/// writes a row's `span`.
fn along_rows(rows: usize, taps: &[Taps], fill: impl Fn(usize, &mut [f32]) + Sync) -> Plane {
    let (mut out, span, cols) = (Plane::new((rows, taps.len())), span(taps), taps.len().max(1));
    let buffers = || (vec![0.0; span.len()], vec![[0.0; BAND]; span.len()]);
    let bands = out.data.par_chunks_mut(BAND * cols).with_min_len(TASK.div_ceil(BAND * cols.max(span.len())));
    bands.enumerate().for_each_init(buffers, |(line, columns), (band, out)| {
        for lane in 0..out.len() / cols {
            line.fill(0.0);
            fill(band * BAND + lane, line);
            columns.iter_mut().zip(&*line).for_each(|(column, &value)| column[lane] = value);
        }
        vectorized! {
            for (x, taps) in taps.iter().enumerate() {
                let mut sums = [0.0; BAND];
                for &(source, weight) in taps {
                    add_scaled(&mut sums, &columns[source - span.start], weight);
                }
                for (lane, sum) in sums.into_iter().enumerate() {
                    if let Some(out) = out.get_mut(lane * cols + x) {
                        *out = sum;
                    }
                }
            }
        }
    });
    out
}
