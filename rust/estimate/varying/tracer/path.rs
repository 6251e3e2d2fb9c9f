//! A camera's path: its shift and roll at evenly spaced instants of the exposure.

use crate::blur::kernel::{deposit, normalise, taps};
pub use crate::estimate::varying::path::{Place, Pose, place_of, typical_radius};
use crate::image::filter::widen;
use crate::image::{Plane, Shape};

/// Roll is small, so at any one place it is a shift.
pub fn shift_at((y, x): Place, [down, across, roll]: Pose) -> (f32, f32) {
    (down + roll * x, across - roll * y)
}

pub fn between(from: Pose, to: Pose, share: f32) -> Pose {
    [0, 1, 2].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

pub fn distance(from: Pose, to: Pose) -> f32 {
    (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f32>().sqrt()
}

pub fn length(poses: &[Pose]) -> f32 {
    poses.windows(2).map(|pair| distance(pair[0], pair[1])).sum()
}

#[derive(Clone)]
pub struct Path {
    pub poses: Vec<Pose>,
}

impl Path {
    /// A path without roll that visits a kernel's taps, each time the nearest next.
    pub fn through(kernel: &Plane, count: usize) -> Self {
        let (mut open, mut time) = (Vec::new(), 0.5);
        for (down, across, tap) in taps(kernel) {
            time += tap * count as f32;
            open.resize(time as usize, [down, across, 0.0]);
        }
        let outermost = open.iter().copied().max_by(|&a, &b| distance(a, [0.0; 3]).total_cmp(&distance(b, [0.0; 3])));
        let (mut poses, mut last) = (Vec::new(), outermost.unwrap_or_default());
        while let Some(next) =
            (0..open.len()).min_by(|&a, &b| distance(open[a], last).total_cmp(&distance(open[b], last)))
        {
            last = open.swap_remove(next);
            poses.push(last);
        }
        Self { poses }
    }

    /// The same path at another number of instants.
    pub fn resampled(&self, count: usize) -> Self {
        let last = self.poses.len() - 1;
        let pose = |index: usize| {
            let time = ((index as f32 + 0.5) * self.poses.len() as f32 / count as f32 - 0.5).clamp(0.0, last as f32);
            between(self.poses[time as usize], self.poses[(time as usize + 1).min(last)], time.fract())
        };
        Self { poses: (0..count).map(pose).collect() }
    }

    /// With each pose moved a `share` of the way to between its neighbours.
    pub fn smoothed(&self, share: f32) -> Self {
        let last = self.poses.len() - 1;
        let pose = |index: usize| {
            between(
                self.poses[index],
                between(self.poses[index.max(1) - 1], self.poses[(index + 1).min(last)], 0.5),
                share,
            )
        };
        Self { poses: (0..=last).map(pose).collect() }
    }

    /// The same path in a photo `factor` times as large.
    pub fn scaled(&self, factor: f32) -> Self {
        Self { poses: self.poses.iter().map(|pose| pose.map(|value| value * factor)).collect() }
    }

    fn along(&self, axis: usize) -> impl Iterator<Item = f32> {
        self.poses.iter().map(move |pose| pose[axis])
    }

    fn moved(&self, origin: Pose) -> Self {
        Self { poses: self.poses.iter().map(|pose| [0, 1, 2].map(|axis| pose[axis] - origin[axis])).collect() }
    }

    /// With a mean pose of zero, so that the restored picture is neither moved nor turned.
    pub fn balanced(&self) -> Self {
        self.moved([0, 1, 2].map(|axis| self.along(axis).sum::<f32>() / self.poses.len() as f32))
    }

    /// With the least reach.
    pub fn framed(&self) -> Self {
        let middle =
            |axis| 0.5 * (self.along(axis).fold(f32::MAX, f32::min) + self.along(axis).fold(f32::MIN, f32::max));
        self.moved([0, 1, 2].map(middle))
    }

    /// How far it goes from zero along each axis.
    pub fn reach(&self) -> Pose {
        [0, 1, 2].map(|axis| self.along(axis).map(f32::abs).fold(0.0, f32::max))
    }

    /// The standard deviation of the roll.
    pub fn roll(&self) -> f32 {
        (self.balanced().along(2).map(|roll| roll * roll).sum::<f32>() / self.poses.len() as f32).sqrt()
    }

    /// The blur at one place.
    pub fn kernel_at(&self, place: Place, window: Shape) -> Plane {
        /// Instants drawn for each pose, so that fast stretches have no gaps.
        const FINER: usize = 6;
        let mut kernel = Plane::new(window);
        for pose in self.resampled(FINER * self.poses.len()).poses {
            let (down, across) = shift_at(place, pose);
            deposit(&mut kernel, down, across, 1.0);
        }
        normalise(&mut kernel);
        kernel
    }

    /// The same, spread by a variance in square pixels.
    pub fn widened_at(&self, place: Place, window: Shape, variance: f32) -> Plane {
        let mut kernel = widen(&self.kernel_at(place, window), variance);
        normalise(&mut kernel);
        kernel
    }
}

/// The window that holds every pose within `reach`, as a place sees it.
pub fn window_for([down, across, roll]: Pose, (y, x): Place) -> Shape {
    let side = |reach: f32| 2 * reach.ceil() as usize + 1;
    (side(down + roll * x.abs()), side(across + roll * y.abs()))
}
