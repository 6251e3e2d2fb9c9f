//! The cepstra of tiles all over a photo.

use std::f32::consts::{LN_2, PI};

use pulp::Scalar;
use rayon::prelude::*;

use crate::blur::path::{Place, place_of};
use crate::fft::{Complex, Fft};
use crate::image::filter::bell;
use crate::image::{Plane, Rect, quantile};
use crate::observe::Curve;
use crate::observe::pyramid::Pyramid;
use crate::runtime::Lanes;

/// A tile's side, and the most tiles along a side of the photo.
const SIDE: usize = 160;
const MOST: usize = 12;
/// How far from its origin a cepstrum is read.
pub const REACH: usize = 44;
/// The standard deviation by which it is smoothed.
const SMOOTHING: f32 = 0.7;

/// With dips positive, and the origin in the middle.
pub struct Cepstra(pub Vec<(Place, Plane)>);

impl Cepstra {
    /// None if the photo is too small for a tile.
    pub fn new(pyramid: &Pyramid, zoom: f32, curve: Curve) -> Option<Self> {
        let shape = pyramid.shape_at(zoom);
        let starts = |length: usize| {
            let (room, count) = (length.checked_sub(SIDE)?, (8 * length / (5 * SIDE)).clamp(1, MOST));
            Some((0..count).map(|index| (room * index).checked_div(count - 1).unwrap_or(room / 2)).collect::<Vec<_>>())
        };
        let (tops, lefts, window) = (starts(shape.0)?, starts(shape.1)?, bell(SIDE));
        let tiles: Vec<Rect> =
            tops.iter().flat_map(|&top| lefts.iter().map(move |&left| Rect::new((top, left), (SIDE, SIDE)))).collect();
        let fall =
            |index: usize| (-2.0 * (PI * SMOOTHING * index.min(SIDE - index) as f32 / SIDE as f32).powi(2)).exp();
        let smoothing: Vec<f32> = (0..SIDE).map(fall).collect();
        let of_tile = |fft: &mut Fft, &tile: &Rect| {
            let mut light = pyramid.plain(zoom, tile).map(|code| curve.light(code));
            let mean = light.mean();
            light.update_rows(|y, row| {
                row.iter_mut().zip(&window).for_each(|(at, w)| *at = (*at - mean) * w * window[y])
            });
            let power = fft.spectrum(&light).map(|value| value.norm_sqr());
            // Without a floor, the logarithm would weigh the noise's own scatter as it does the blur's zeros.
            let finest = Rect::spanning(SIDE / 4..SIDE / 2, SIDE / 4..3 * SIDE / 4);
            let floor = 2.0 * quantile(&mut power.crop(finest).data, 0.5) + 1e-6;
            let logs = power.map(|power| -LN_2 * Lanes::splat(Scalar, power + floor).log2().values);
            let fill = |line: usize, out: &mut [Complex]| {
                for ((out, log), down) in out.iter_mut().zip(logs.row(line)).zip(&smoothing) {
                    *out = Complex::from(log * down * smoothing[line]);
                }
            };
            (place_of(tile.centre(), shape), fft.inverse_around_zero(fill, (REACH, REACH)))
        };
        Some(Self(tiles.par_iter().map_init(|| Fft::at_least((SIDE, SIDE)), of_tile).collect()))
    }
}

/// The standard deviation of a cepstrum far from its origin, unswayed by its dips.
pub fn scatter(cepstrum: &Plane) -> f32 {
    let mut far: Vec<f32> = cepstrum.data[..cepstrum.data.len() / 4].iter().map(|value| value.abs()).collect();
    1.48 * quantile(&mut far, 0.5) + 1e-9
}
