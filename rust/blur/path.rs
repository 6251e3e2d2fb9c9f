//! Where a camera was during the exposure, as a cubic B-spline in time.

use crate::blur::kernel::{centred, deposit, normalise};
use crate::blur::{Blur, Field};
use crate::image::filter::gaussian;
use crate::image::{Plane, Rect, Shape};

/// Shift down, shift across and roll, all in pixels. Roll is measured by how far it moves a typical pixel. A turn
/// about any other point than the middle is a roll with a shift.
pub type Pose = [f32; 3];

/// A place in the photo, as its offset from the middle over that of a typical pixel.
pub type Place = (f32, f32);

/// Enough for the few swings that a hand makes in one exposure.
pub const KNOTS: usize = 16;
/// The instants at which a path is fitted. It is drawn at four times as many.
pub const INSTANTS: usize = 128;
/// The standard deviation of the spot that one instant leaves, in pixels.
pub const SOFTNESS: f32 = 0.4;
/// That of a lens of 20 mm on a full frame.
pub const WIDEST_STRETCH: f32 = 0.4;
/// A field has at most so many nodes along the photo's longer side, and its taps move by at most about this many
/// pixels from one to the next. Blending stands in for moving only while that is small.
const NODES: usize = 9;
const SMEAR_PER_NODE: f32 = 0.7;

pub fn place_of((y, x): (f32, f32), photo: Shape) -> Place {
    let (middle, typical) = (Rect::of(photo).centre(), (photo.0 as f32).hypot(photo.1 as f32) / 12f32.sqrt());
    ((y - middle.0) / typical, (x - middle.1) / typical)
}

/// Turns are small, so at any one place each pose is a shift.
pub fn shift_at([down, across, roll]: Pose, stretch: f32, (y, x): Place) -> (f32, f32) {
    let outward = stretch * (down * y + across * x);
    (down + roll * x + outward * y, across - roll * y + outward * x)
}

/// With this many nodes along the longer side.
pub fn grid_for(shape: Shape, most: usize) -> Shape {
    let nodes = |length: usize| ((most - 1) * length).div_ceil(shape.0.max(shape.1)) + 1;
    (nodes(shape.0), nodes(shape.1))
}

/// The first of the four knots that shape one of `count` instants, and their weights.
pub fn basis(instant: usize, count: usize) -> (usize, [f32; 4]) {
    let at = (instant as f32 + 0.5) / count as f32 * (KNOTS - 3) as f32;
    let (outer, inner) = (|t: f32| t * t * t / 6.0, |t: f32| 2.0 / 3.0 - t * t + 0.5 * t * t * t);
    let t = at.fract();
    (at as usize, [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)])
}

/// The time of a knot, with the exposure from -0.5 to 0.5.
pub fn time_of(knot: usize) -> f32 {
    (knot as f32 - 1.0) / (KNOTS - 3) as f32 - 0.5
}

#[derive(Clone, Copy)]
pub struct Path {
    pub knots: [Pose; KNOTS],
    /// The squared ratio of a typical pixel's distance to the focal length. A wide lens draws shifts out towards the
    /// frame.
    pub stretch: f32,
}

impl Path {
    /// At an even pace.
    pub fn straight(turn: Pose, stretch: f32) -> Self {
        Self { knots: std::array::from_fn(|knot| turn.map(|along| along * time_of(knot))), stretch }
    }

    pub fn scaled(self, factor: f32) -> Self {
        Self { knots: self.knots.map(|knot| knot.map(|along| factor * along)), ..self }
    }

    /// At even times. Their mean is zero, so that the restored picture is neither moved nor turned.
    pub fn poses(&self, count: usize) -> Vec<Pose> {
        let pose = |instant: usize| {
            let (first, weights) = basis(instant, count);
            [0, 1, 2]
                .map(|axis| self.knots[first..].iter().zip(weights).map(|(knot, weight)| weight * knot[axis]).sum())
        };
        let poses: Vec<Pose> = (0..count).map(pose).collect();
        let mean = [0, 1, 2].map(|axis| poses.iter().map(|pose| pose[axis]).sum::<f32>() / count as f32);
        poses.into_iter().map(|pose| [0, 1, 2].map(|axis| pose[axis] - mean[axis])).collect()
    }

    /// Its length over that of a straight path with the same spread.
    pub fn tortuosity(&self) -> f32 {
        let square = |from: Pose, to: Pose| (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f32>();
        let poses = self.poses(INSTANTS);
        let length: f32 = poses.windows(2).map(|pair| square(pair[0], pair[1]).sqrt()).sum();
        let variance = poses.iter().map(|&pose| square([0.0; 3], pose)).sum::<f32>() / INSTANTS as f32;
        length / (12.0 * variance + 1e-6).sqrt()
    }

    fn shifts_at(&self, place: Place) -> Vec<(f32, f32)> {
        self.poses(4 * INSTANTS).into_iter().map(|pose| shift_at(pose, self.stretch, place)).collect()
    }

    /// The window that holds the kernels of some places.
    fn window_at(&self, places: &[Place]) -> Shape {
        let farthest = |most: (f32, f32), (y, x): (f32, f32)| (most.0.max(y.abs()), most.1.max(x.abs()));
        let (down, across) = places.iter().flat_map(|&place| self.shifts_at(place)).fold((0.0, 0.0), farthest);
        (2 * down as usize + 5, 2 * across as usize + 5)
    }

    fn drawn(&self, place: Place, window: Shape) -> Plane {
        let mut points = Plane::new(window);
        self.shifts_at(place).into_iter().for_each(|(down, across)| deposit(&mut points, down, across, 1.0));
        let mut kernel = gaussian(&points, SOFTNESS);
        let least = 1e-3 * kernel.max();
        kernel = kernel.map(|tap| if tap > least { tap } else { 0.0 });
        normalise(&mut kernel);
        kernel
    }

    pub fn kernel_at(&self, place: Place) -> Plane {
        self.drawn(place, self.window_at(&[place]))
    }

    /// In a window of at most `most`. It is a field if that is allowed and needed, with no more nodes than it takes.
    pub fn blur(&self, photo: Shape, most: Shape, may_vary: bool) -> Blur {
        let ((y, x), middle) = (place_of((0.0, 0.0), photo), self.shifts_at((0.0, 0.0)));
        let corners = [(y, x), (y, -x), (-y, x), (-y, -x)];
        let departure = |corner: Place| {
            let squares =
                self.shifts_at(corner).into_iter().zip(&middle).map(|(a, b)| (a.0 - b.0).powi(2) + (a.1 - b.1).powi(2));
            (squares.sum::<f32>() / middle.len() as f32).sqrt()
        };
        let steps = (2.0 * corners.map(departure).into_iter().fold(0.0, f32::max) / SMEAR_PER_NODE).ceil() as usize;
        let within = |(rows, cols): Shape| (rows.min(most.0), cols.min(most.1));
        if steps < 2 || !may_vary {
            return Blur::Uniform(centred(&[self.drawn((0.0, 0.0), within(self.window_at(&[(0.0, 0.0)])))]));
        }
        let (grid, window) = (grid_for(photo, NODES.min(steps + 1)), within(self.window_at(&corners)));
        Blur::Varying(Field::from_fn(grid, photo, |pixel| self.drawn(place_of(pixel, photo), window)))
    }
}

#[test]
fn roll_moves_opposite_sides_opposite_ways_and_a_wide_lens_stretches_outwards() {
    assert_eq!(shift_at([0.0, 0.0, 2.0], 0.0, (0.0, 1.0)), (2.0, 0.0));
    assert_eq!(shift_at([0.0, 0.0, 2.0], 0.0, (0.0, -1.0)), (-2.0, 0.0));
    assert_eq!(shift_at([4.0, 4.0, 0.0], 0.25, (0.0, -1.0)), (4.0, 5.0));
}

#[test]
fn a_straight_path_keeps_an_even_pace() {
    let poses = Path::straight([0.0, 20.0, 0.0], 0.0).poses(20);
    assert!(poses.iter().enumerate().all(|(index, pose)| (pose[1] - (index as f32 - 9.5)).abs() < 1e-3));
}

#[test]
fn a_scribble_winds_unless_a_roll_draws_it_out() {
    let scribble = |roll: f32| {
        let knot =
            |index: usize| [2.0 * (1.3 * index as f32).sin(), 2.0 * (1.3 * index as f32).cos(), roll * time_of(index)];
        Path { knots: std::array::from_fn(knot), stretch: 0.0 }
    };
    assert!((Path::straight([3.0, -8.0, 2.0], 0.0).tortuosity() - 1.0).abs() < 0.02);
    assert!(scribble(0.0).tortuosity() > 4.0);
    assert!(scribble(25.0).tortuosity() < 1.5);
}
