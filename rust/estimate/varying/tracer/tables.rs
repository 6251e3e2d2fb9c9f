//! The data term of a path, summed over patches all over the photo.
//!
//! For one kernel it is `k'Ak - 2c'k`. A kernel is a mean over poses, so for a path it is the mean of `A` over all
//! pairs of poses, less twice the mean of `c` over the poses. Summed over the patches, `A` still depends only on the
//! difference of two poses. So both are small tables in shift and roll, and the photo is not visited again.

use rayon::prelude::*;

use super::path::{Place, Pose, shift_at};
use crate::image::Plane;
use crate::image::filter::widen;
use crate::runtime::simd::add_scaled;
use crate::search::canvas::Equations;

/// The variance of the spot that one pose leaves, in square pixels.
const SPOT: f32 = 0.34;
/// The variance that reading between a table's entries adds, on average.
const READING: f32 = 1.0 / 6.0;

pub struct Tables {
    /// `A`, for differences whose roll is not negative. It is symmetric.
    auto: Table,
    cross: Table,
    /// How far a pose may lie from zero.
    pub reach: Pose,
}

struct Table {
    values: Vec<f32>,
    /// Entries down, across and in roll, a pixel apart, and the place of the zero pose among them.
    size: [usize; 3],
    origin: Pose,
}

impl Tables {
    pub fn new(patches: &[(Place, Equations)], reach: Pose) -> Self {
        let table = |half: fn(&Equations) -> &Plane, reach: Pose, least_roll: f32, variance: f32| {
            // A pose just short of a whole number can be rounded up to it, and still needs the entry beyond.
            let [down, across, roll] = reach.map(|reach| (reach + 1e-3).floor() + 1.0);
            let origin = [down, across, -least_roll.floor()];
            let size = [2.0 * down, 2.0 * across, roll + origin[2]].map(|last| last as usize + 1);
            let plane = |index: usize| {
                let mut sum = Plane::new((size[0], size[1]));
                for (place, equations) in patches {
                    add_moved(&mut sum, half(equations), shift_at(*place, [0.0, 0.0, origin[2] - index as f32]));
                }
                widen(&sum, variance - 2.0 * READING).data
            };
            Table { values: (0..size[2]).into_par_iter().map(plane).collect::<Vec<_>>().concat(), size, origin }
        };
        Self {
            auto: table(|patch| &patch.auto, reach.map(|reach| 2.0 * reach), 0.0, 2.0 * SPOT),
            reach,
            cross: table(|patch| &patch.cross, reach, -reach[2], SPOT),
        }
    }

    /// The sum of `A` between one pose and each of `others`.
    pub fn overlap(&self, pose: Pose, others: &[Pose]) -> f32 {
        let pair = |other: &Pose| {
            let sign = 1f32.copysign(pose[2] - other[2]);
            self.auto.at([0, 1, 2].map(|axis| sign * (pose[axis] - other[axis])))
        };
        others.iter().map(pair).sum()
    }

    /// `c`.
    pub fn agreement(&self, pose: Pose) -> f32 {
        self.cross.at(pose)
    }
}

impl Table {
    #[inline(always)]
    fn at(&self, pose: Pose) -> f32 {
        let place = [0, 1, 2].map(|axis| pose[axis] + self.origin[axis]);
        let cell = place.map(|place| place as i32);
        let [down, across, roll] = [0, 1, 2].map(|axis| place[axis] - cell[axis] as f32);
        let (row, plane) = (self.size[1], self.size[0] * self.size[1]);
        let first = cell[2] as usize * plane + cell[0] as usize * row + cell[1] as usize;
        let values = &self.values[first..first + plane + row + 2];
        let mix = |from: f32, to: f32, share: f32| from + share * (to - from);
        let line = |at: usize| mix(values[at], values[at + 1], across);
        mix(mix(line(0), line(row), down), mix(line(plane), line(plane + row), down), roll)
    }
}

/// Three taps that move by `offset`, of half a pixel at most, and spread by `READING`.
fn taps(offset: f32) -> [f32; 3] {
    let square = READING + offset * offset;
    [0.5 * (square - offset), 1.0 - square, 0.5 * (square + offset)]
}

/// Adds `source` with its centre at an offset from that of `out`. Every offset spreads it alike; otherwise the fit
/// would favour some rolls for their rounding.
fn add_moved(out: &mut Plane, source: &Plane, offset: (f32, f32)) {
    let shares = |offset: f32, to: usize, from: usize| {
        let nearest = offset.round() as isize + (to / 2) as isize - (from / 2) as isize;
        (nearest - 1..).zip(taps(offset - offset.round()))
    };
    for (top, down) in shares(offset.0, out.rows, source.rows) {
        for (left, across) in shares(offset.1, out.cols, source.cols) {
            let (to, from) = ((left.max(0) as usize).min(out.cols), ((-left).max(0) as usize).min(source.cols));
            crate::vectorized! {
                for y in top.max(0)..(out.rows as isize).min(source.rows as isize + top) {
                    let row = &source.row((y - top) as usize)[from..];
                    add_scaled(&mut out.row_mut(y as usize)[to..], row, down * across);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_furthest_poses_lie_within_the_tables() {
        let ones = Plane::filled((99, 99), 1.0);
        let patches = [((0.5, -0.5), Equations { auto: ones.clone(), cross: ones })];
        for reach in [0.0, 0.5, 4f32.next_down(), 4.0, 4.5f32.next_down()] {
            let tables = Tables::new(&patches, [reach; 3]);
            let (near, far) = ([-reach; 3], [reach; 3]);
            for value in [tables.agreement(near), tables.agreement(far), tables.overlap(far, &[near])] {
                assert!((value - 1.0).abs() < 1e-4, "{value} at a reach of {reach}");
            }
        }
    }
}
