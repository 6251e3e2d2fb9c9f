//! Where the kernel does not hold. The network tells that from a few dozen pixels, which in a smooth place may show
//! nothing against a wrong kernel but its ghosts. So what it says is also pooled over a much wider area.

use crate::image::filter::box_sum;
use crate::image::{Interpolation, Plane, Rect, resize};

/// The side of a cell in pixels, as for the predicted errors.
pub const CELL: usize = 8;
/// Shares are pooled twice over a square that reaches this many cells.
const REACH: usize = 8;
/// Between these pooled shares, the whole area fades to the photo. A right kernel's is seldom above the first.
const FADING: (f32, f32) = (0.2, 0.45);
/// A scene this near to the photo differs by little but the noise that it has lost, which is no sign of a wrong kernel.
const HARMLESS: f32 = 0.01;

/// The photo's share in the result, as the network gives it, cell by cell.
pub struct Fallback {
    /// Each pixel counts by how far the scene is from the photo there, since elsewhere the share means nothing.
    weights: Plane,
    weighted: Plane,
}

impl Fallback {
    /// Both planes are of the photo's size.
    pub fn new(shares: &Plane, distances: &Plane) -> Self {
        let cells = |plane: &Plane| {
            resize(plane, (shares.rows.div_ceil(CELL), shares.cols.div_ceil(CELL)), Interpolation::Area)
        };
        let weighted = cells(&distances.zip(shares, |distance, share| distance * share));
        Self { weighted, weights: cells(distances).map(|distance| distance + HARMLESS) }
    }

    /// The mean share in a part of the photo.
    pub fn within(&self, part: Rect) -> f32 {
        let cells = |pixels: std::ops::Range<usize>| pixels.start / CELL..pixels.end.div_ceil(CELL);
        let part = Rect::spanning(cells(part.ys()), cells(part.xs()));
        (self.weighted.crop(part).sum() / self.weights.crop(part).sum()) as f32
    }

    /// For each cell, how far its result fades to the photo, whatever its own share.
    pub fn fading(&self) -> Plane {
        let pooled = |plane: &Plane| box_sum(&box_sum(plane, (REACH, REACH)), (REACH, REACH));
        pooled(&self.weighted).zip(&pooled(&self.weights), |weighted, weights| {
            ((weighted / weights.max(1e-6) - FADING.0) / (FADING.1 - FADING.0)).clamp(0.0, 1.0)
        })
    }
}

#[test]
fn a_gap_among_places_that_fall_back_is_closed_and_a_stamp_does_not_spread() {
    let (gap, distances) = (Rect::new((100, 100), (40, 40)), Plane::filled((256, 256), 0.1));
    let fading = |inside: f32| {
        let shares = Plane::from_fn((256, 256), |y, x| if gap.contains(y, x) { inside } else { 1.0 - inside });
        Fallback::new(&shares, &distances).fading()
    };
    assert_eq!((fading(0.0).min(), fading(1.0).max()), (1.0, 0.0));
}
