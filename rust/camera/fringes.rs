//! A blur leaves dark fringes in the spectrum of what it acted on. A tone curve fills them in (after Farid 2001), and
//! so does noise.

use std::ops::Range;

use rayon::prelude::*;

use super::Curve;
use crate::blur::Blur;
use crate::blur::kernel::{extent, shrunk};
use crate::data::Photo;
use crate::fft::Fft;
use crate::image::differences::inner_gradient;
use crate::image::filter::{bell, gaussian};
use crate::image::{Interpolation, Plane, Rect, grey, quantile, resize, resize_part};
use crate::runtime::simd::indicator;

/// Parts of this side are read, and their spectra in rings of this width, in cycles a pixel.
const SIDE: usize = 320;
const RING: f32 = 0.02;
/// Fringes are where the response is among this lowest share of a ring's. They are compared with its upper half.
const FRINGES: f32 = 0.2;
/// A curve is sought at these frequencies, at the size where the kernel is no longer than this.
const TELLING: Range<f32> = 0.03..0.17;
const LONGEST: f32 = 56.0;
/// A shorter kernel has few fringes at those frequencies, and less say.
const SHORTEST: f32 = 18.0;
const LEAST_SIDE: f32 = 64.0;
/// The log of the odds for each nat by which the fringes are deeper in light, and where they are alike. Noise, which
/// is more uneven in light, fills them a little there.
const ODDS: (f32, f32) = (20.0, 0.8);

/// The log of the odds that the blur acted on light behind a curve; zero if the photo or the blur is too small to tell.
pub fn bent_odds(photo: &Photo, blur: &Blur) -> f32 {
    let (rows, cols) = extent(&blur.kernels()[blur.kernels().len() / 2]);
    let zoom = (LONGEST / rows.max(cols) as f32).min(1.0);
    if rows.max(cols) < 3 || zoom * (photo.shape().0.min(photo.shape().1) as f32) < LEAST_SIDE {
        return 0.0;
    }
    let deeper = |part: &Plane, kernel: &Plane| {
        depth(part, kernel, Curve::Bent, TELLING) - depth(part, kernel, Curve::Straight, TELLING)
    };
    let each = in_parts(photo, blur, zoom, 2, deeper);
    let seen = (zoom * (photo.shape().0 as f32 * photo.shape().1 as f32).sqrt() / SIDE as f32).min(1.0);
    let fringed = (rows.max(cols) as f32 / SHORTEST).min(1.0).powi(2);
    seen * fringed * ODDS.0 * each.iter().sum::<f32>() / each.len() as f32 + ODDS.1
}

/// How deep the fringes are at some frequencies, in nats, in the parts where they are clearer than in most.
pub fn clear_depth(photo: &Photo, blur: &Blur, curve: Curve, frequencies: Range<f32>) -> f32 {
    quantile(&mut in_parts(photo, blur, 1.0, 3, |part, kernel| depth(part, kernel, curve, frequencies.clone())), 0.8)
}

/// A measure of up to `most × most` grey parts at a zoom, each with its kernel.
fn in_parts(
    photo: &Photo,
    blur: &Blur,
    zoom: f32,
    most: usize,
    measure: impl Fn(&Plane, &Plane) -> f32 + Sync,
) -> Vec<f32> {
    let scaled = |length: usize| (length as f32 * zoom) as usize;
    let whole = Rect::of((scaled(photo.shape().0), scaled(photo.shape().1)));
    let measured = |cell: &Rect| {
        let (place, (y, x)) = (cell.middle((SIDE, SIDE)), cell.centre());
        let part = |plane| resize_part(plane, whole.shape(), place, Interpolation::Area);
        let part = grey(&photo.channels.iter().map(part).collect::<Vec<_>>());
        let kernel = match blur {
            Blur::Uniform(kernels) => kernels[kernels.len() / 2].clone(),
            Blur::Varying(field) => field.at((y / zoom) as usize, (x / zoom) as usize),
        };
        measure(&part, &shrunk(&kernel, zoom, place.shape()))
    };
    let count = |length: usize| (3 * length / (2 * SIDE)).clamp(1, most);
    whole.cells((count(whole.rows), count(whole.cols))).collect::<Vec<_>>().par_iter().map(measured).collect()
}

fn depth(part: &Plane, kernel: &Plane, curve: Curve, frequencies: Range<f32>) -> f32 {
    let slopes = inner_gradient(&part.map(|code| curve.light(code)));
    let (weights, mut fft) = (evening(part, &slopes, kernel), Fft::at_least(part.shape()));
    let [down, across] = slopes.map(|slopes| fft.spectrum(&slopes.zip(&weights, |slope, weight| slope * weight)));
    let (response, (rows, cols)) = (fft.transfer(kernel), fft.shape());
    let mut rings = vec![Vec::new(); ((frequencies.end - frequencies.start) / RING).round().max(1.0) as usize];
    for (line, index, gain) in response.indexed() {
        let frequency = (index.min(rows - index) as f32 / rows as f32).hypot(line as f32 / cols as f32);
        if let Some(ring) = rings.get_mut(((frequency - frequencies.start) / RING).floor() as isize as usize) {
            ring.push((
                gain.norm_sqr(),
                (down[(line, index)].norm_sqr() + across[(line, index)].norm_sqr() + 1e-12).ln(),
            ));
        }
    }
    let of_ring = |ring: &Vec<(f32, f32)>| {
        let mut responses: Vec<f32> = ring.iter().map(|value| value.0).collect();
        let mean = |range: std::ops::RangeInclusive<f32>| {
            let inside = ring.iter().filter(|value| range.contains(&value.0));
            inside.clone().map(|value| value.1).sum::<f32>() / inside.count().max(1) as f32
        };
        mean(quantile(&mut responses, 0.5)..=f32::MAX) - mean(0.0..=quantile(&mut responses, FRINGES))
    };
    rings.iter().map(of_ring).sum::<f32>() / rings.len() as f32
}

/// Weights that give bright and dark places an equal say, and none to clipped ones or the frame. They change so slowly
/// that the fringes stay.
fn evening(part: &Plane, [down, across]: &[Plane; 2], kernel: &Plane) -> Plane {
    let ((rows, cols), (height, width)) = (part.shape(), extent(kernel));
    let cell = height.max(width).max(12);
    let smoothed = |plane: &Plane| {
        let cells = resize(plane, (rows.div_ceil(cell), cols.div_ceil(cell)), Interpolation::Area);
        gaussian(&cells, 0.8)
    };
    let power = smoothed(&down.zip(across, |down, across| down * down + across * across));
    let floor = 0.1 * power.sum() as f32 / power.data.len() as f32 + 1e-12;
    let clipped = smoothed(&part.map(|code| indicator(code > Curve::CLIPPED)));
    let cells = power.zip(&clipped, |power, clipped| 1.0 / ((power + floor).sqrt() * (1.0 + 100.0 * clipped)));
    let (weights, ys, xs) = (resize(&cells, (rows, cols), Interpolation::Linear), bell(rows), bell(cols));
    Plane::from_fn((rows, cols), |y, x| weights[(y, x)] * ys[y] * xs[x])
}
