//! Tiles of sky or wall. They have nothing but noise at their finer scales, so a small copy is restored in their place.

use crate::blur::Blur;
use crate::blur::kernel::shrunk;
use crate::data::{Photo, Reading};
use crate::image::{Interpolation, Plane, resize};

pub const ZOOM: f32 = 0.25;
/// A flat tile is smooth over this many pixels, apart from its noise.
const SMOOTH: usize = 32;
/// What is left may be so many times the noise at one pixel, and over a cell of the third side.
const MOST_AT_ONE: f32 = 7.0;
const MOST_IN_CELL: f32 = 2.0;
const CELL: usize = 16;

/// The small copy and its blur, if the tile is flat.
pub fn reduced(tile: &Photo, blur: &Blur, noise: f32) -> Option<(Photo, Blur)> {
    let ((rows, cols), is_flat) = (tile.shape(), |plane| is_flat(plane, noise));
    let is_whole = || tile.readings.iter().flatten().all(|readings| !readings.data.contains(&Reading::Missing));
    (rows.min(cols) >= 8 * SMOOTH && tile.channels.iter().all(is_flat) && is_whole()).then(|| {
        let shape = [rows, cols].map(|length| (length as f32 * ZOOM).round() as usize).into();
        let channels = tile.channels.iter().map(|plane| resize(plane, shape, Interpolation::Area)).collect();
        (Photo::plain(channels), blur.resized(shape, |kernel| shrunk(kernel, ZOOM, shape)))
    })
}

fn is_flat(plane: &Plane, noise: f32) -> bool {
    let cells = |plane: &Plane, side: usize| resize(plane, (plane.rows / side, plane.cols / side), Interpolation::Area);
    let smooth = resize(&cells(plane, SMOOTH), plane.shape(), Interpolation::Linear);
    let squares = plane.zip(&smooth, |own, smooth| (own - smooth).powi(2));
    squares.max() < (MOST_AT_ONE * noise).powi(2) && cells(&squares, CELL).max() < (MOST_IN_CELL * noise).powi(2)
}

#[test]
fn a_sky_is_flat_unless_it_has_a_star_or_a_faint_wire() {
    let noise = crate::image::testing::random_plane((256, 320), 0);
    let sky = |overlay: fn(usize, usize) -> f32| {
        Plane::from_fn(noise.shape(), |y, x| 0.5 + 2e-4 * y as f32 + 0.02 * (noise[(y, x)] - 0.5) + overlay(y, x))
    };
    assert!(is_flat(&sky(|_, _| 0.0), 0.006));
    assert!(!is_flat(&sky(|y, x| if (y, x) == (99, 70) { 0.06 } else { 0.0 }), 0.006));
    assert!(!is_flat(&sky(|y, _| if (97..103).contains(&y) { 0.025 } else { 0.0 }), 0.006));
}
