//! Where a camera was during the exposure, as a cloud of poses that each had an equal share of it.

use crate::blur::kernel::{deposit, normalise, taps};
use crate::image::filter::gaussian;
use crate::image::{Plane, Rect, Shape};
use crate::runtime::Random;

/// Shift down, shift across and roll, all in pixels. Roll is measured by how far it moves a typical pixel. A turn
/// about any other point than the middle is a roll with a shift.
pub type Pose = [f32; 3];

/// A place in the photo, as its offset from the middle over that of a typical pixel.
pub type Place = (f32, f32);

const POSES: usize = 192;
/// The standard deviation of the spot that one pose leaves, in pixels.
pub const SOFTNESS: f32 = 0.4;

/// The root of the mean squared distance of a photo's pixels from its middle.
pub fn typical_radius((rows, cols): Shape) -> f32 {
    (rows as f32).hypot(cols as f32) / 12f32.sqrt()
}

pub fn place_of((y, x): (f32, f32), photo: Shape) -> Place {
    let (middle, typical) = (Rect::of(photo).centre(), typical_radius(photo));
    ((y - middle.0) / typical, (x - middle.1) / typical)
}

#[derive(Clone)]
pub struct Path {
    /// Their mean is zero, so that the restored picture is neither moved nor turned.
    pub poses: Vec<Pose>,
    /// The squared ratio of a typical pixel's distance to the focal length. A wide lens draws shifts out towards the
    /// frame.
    pub stretch: f32,
}

impl Path {
    /// Without roll, and with one kernel everywhere.
    pub fn through(kernel: &Plane, random: &mut Random) -> Self {
        let (mut poses, mut time) = (Vec::new(), 0.5);
        for (down, across, tap) in taps(kernel) {
            time += tap * POSES as f32;
            poses.resize_with(time as usize, || [down + random.fraction(), across + random.fraction(), 0.0]);
        }
        let mut path = Self { poses, stretch: 0.0 };
        path.balance();
        path
    }

    pub fn balance(&mut self) {
        let mean =
            [0, 1, 2].map(|axis| self.poses.iter().map(|pose| pose[axis]).sum::<f32>() / self.poses.len() as f32);
        self.poses.iter_mut().for_each(|pose| *pose = [0, 1, 2].map(|axis| pose[axis] - mean[axis]));
    }

    /// Turns are small, so at any one place each pose is a shift.
    pub fn shifts_at(&self, (y, x): Place) -> impl Iterator<Item = (f32, f32)> {
        self.poses.iter().map(move |&[down, across, roll]| {
            let outward = self.stretch * (down * y + across * x);
            (down + roll * x + outward * y, across - roll * y + outward * x)
        })
    }

    /// The window that holds the kernel of a place.
    pub fn window_at(&self, place: Place) -> Shape {
        let farthest =
            |most: (f32, f32), (down, across): (f32, f32)| (most.0.max(down.abs()), most.1.max(across.abs()));
        let (down, across) = self.shifts_at(place).fold((0.0, 0.0), farthest);
        (2 * down as usize + 5, 2 * across as usize + 5)
    }

    /// The poses as points, moved by an offset.
    pub fn drawn(&self, place: Place, offset: (f32, f32), window: Shape) -> Plane {
        let (mut points, share) = (Plane::new(window), 1.0 / self.poses.len() as f32);
        self.shifts_at(place)
            .for_each(|(down, across)| deposit(&mut points, down + offset.0, across + offset.1, share));
        points
    }

    pub fn kernel_at(&self, place: Place) -> Plane {
        let mut kernel = gaussian(&self.drawn(place, (0.0, 0.0), self.window_at(place)), SOFTNESS);
        normalise(&mut kernel);
        kernel
    }

    /// The root mean square of how far the shifts at a place are from those in the middle.
    pub fn departure_at(&self, place: Place) -> f32 {
        let squares = self
            .shifts_at(place)
            .zip(&self.poses)
            .map(|(own, pose)| (own.0 - pose[0]).powi(2) + (own.1 - pose[1]).powi(2));
        (squares.sum::<f32>() / self.poses.len() as f32).sqrt()
    }
}

#[test]
fn roll_moves_opposite_sides_opposite_ways_and_a_wide_lens_stretches_outwards() {
    let shift = |pose, stretch, place| Path { poses: vec![pose], stretch }.shifts_at(place).next();
    assert_eq!(shift([0.0, 0.0, 2.0], 0.0, (0.0, 1.0)), Some((2.0, 0.0)));
    assert_eq!(shift([0.0, 0.0, 2.0], 0.0, (0.0, -1.0)), Some((-2.0, 0.0)));
    assert_eq!(shift([4.0, 4.0, 0.0], 0.25, (0.0, -1.0)), Some((4.0, 5.0)));
}
