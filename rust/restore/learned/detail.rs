//! What a photo has beyond the working size, as on a stamp or a sharp subject.

use crate::data::Photo;
use crate::image::filter::box_sum;
use crate::image::{Interpolation, Plane, grey, quantile_of, resize};

/// Fine detail is measured in cells of this side. It is put back where it has this many times the power that it has in
/// the usual cell, which is noise.
const CELL: usize = 4;
const ABOVE_NOISE: f32 = 4.0;

pub struct Detail(Plane);

impl Detail {
    /// All that is kept of the full photo while the small one is restored.
    pub fn new(full: Photo, small: &Photo) -> Self {
        let (shape, mut detail) = (full.shape(), grey(&full.channels));
        drop(full);
        detail.update(&resize(&grey(&small.channels), shape, Interpolation::Cubic), |own, coarse| own - coarse);
        let cells = (shape.0.div_ceil(CELL), shape.1.div_ceil(CELL));
        let power = box_sum(&resize(&detail.map(|value| value * value), cells, Interpolation::Area), (1, 1));
        let noise = ABOVE_NOISE * quantile_of(&power, 0.5);
        let shares = power.map(|power| (1.0 - noise / (power + 1e-12)).max(0.0));
        detail.update(&resize(&shares, shape, Interpolation::Linear), |detail, share| detail * share);
        Self(detail)
    }

    /// Brings a restored channel to the photo's size.
    pub fn enlarge(&self, plane: &mut Plane) {
        *plane = resize(plane, self.0.shape(), Interpolation::Cubic);
        plane.update(&self.0, |value, detail| value + detail);
    }
}
