//! Where the kernel does not hold. The network tells that from a few dozen pixels, which in a smooth place may show
//! nothing against a wrong kernel but its ghosts. So what it says is also pooled over a much wider area.

use super::CELL;
use crate::image::filter::box_sum;
use crate::image::{Interpolation, Plane, resize};

/// Shares are pooled twice over a square that reaches this many cells.
const REACH: usize = 8;
/// Between these pooled shares, the whole area fades to the photo. A right kernel's is seldom above the first.
const FADING: (f32, f32) = (0.2, 0.45);
/// A scene this near to the photo differs by little but the noise that it has lost, which is no sign of a wrong kernel.
const HARMLESS: f32 = 0.01;

/// The photo's share in the result, from the network's own `shares`. Each of those counts by how far the scene is from the
/// photo there, since elsewhere a share means nothing.
pub fn pooled(shares: &Plane, distances: &Plane) -> Plane {
    let around = |plane: &Plane| {
        let cells = resize(plane, (shares.rows.div_ceil(CELL), shares.cols.div_ceil(CELL)), Interpolation::Area);
        box_sum(&box_sum(&cells, (REACH, REACH)), (REACH, REACH))
    };
    let weighted = around(&distances.zip(shares, |distance, share| distance * share));
    let fading = weighted.zip(&around(&distances.map(|distance| distance + HARMLESS)), |weighted, weights| {
        ((weighted / weights.max(1e-6) - FADING.0) / (FADING.1 - FADING.0)).clamp(0.0, 1.0)
    });
    if fading.max() == 0.0 {
        return shares.clone();
    }
    shares.zip(&resize(&fading, shares.shape(), Interpolation::Linear), |share, fading| share + fading * (1.0 - share))
}

#[test]
fn a_gap_among_places_that_fall_back_is_closed_and_a_stamp_does_not_spread() {
    let (gap, distances) = (crate::image::Rect::new((100, 100), (40, 40)), Plane::filled((256, 256), 0.1));
    let shares =
        |inside: f32| Plane::from_fn((256, 256), |y, x| if gap.contains(y, x) { inside } else { 1.0 - inside });
    assert_eq!(pooled(&shares(0.0), &distances).min(), 1.0);
    assert!(pooled(&shares(1.0), &distances) == shares(1.0));
}
