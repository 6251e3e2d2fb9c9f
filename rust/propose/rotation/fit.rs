//! One path for the kernels of several places. Its knots slide downhill until its drawings match those kernels.

use crate::blur::kernel::{centred, centroid, deposit, reframe, sample};
use crate::blur::path::{INSTANTS, KNOTS, Path, Place, Pose, SOFTNESS, WIDEST_STRETCH, basis, shift_at};
use crate::image::Plane;
use crate::image::filter::gaussian;

/// The kernels are compared through a Gaussian of each width in turn, in steps of about this many pixels.
const STAGES: [(f32, f32); 3] = [(2.6, 0.5), (1.5, 0.3), (0.85, 0.15)];
const STEPS: usize = 12;
/// The cost is the log of each place's relative error plus this, so that one wrong kernel does not lead the rest.
const FAIR_ERROR: f32 = 0.04;
/// How fast the stretch changes beside the knots.
const STRETCH_PACE: f32 = 0.03;
/// In each step a knot is drawn towards its neighbours' mean by this share of the pace. The roll shows only in how
/// the kernels differ, so it is the likeliest to follow their errors.
const STIFFNESS: Pose = [0.1, 0.1, 1.0];

/// A kernel that was found at one place. It says nothing of where it lies, so its centre of mass is taken for zero.
pub struct LocalKernel {
    place: Place,
    middle: (f32, f32),
    weight: f32,
    /// For each stage, the kernel through that Gaussian and an instant's own spot, and its product with the kernel.
    seen: [(Plane, f32); STAGES.len()],
}

impl LocalKernel {
    pub fn new(place: Place, kernel: Plane, weight: f32) -> Self {
        let kernel = centred(&[kernel]).remove(0);
        let kernel = reframe(&kernel, (0, 0), (kernel.rows + 10, kernel.cols + 10));
        let seen = STAGES.map(|(width, _)| gaussian(&kernel, width.hypot(SOFTNESS)));
        Self {
            place,
            weight,
            middle: centroid(&kernel),
            seen: seen.map(|seen| (seen.clone(), seen.dot(&kernel) as f32)),
        }
    }

    /// The cost of some poses, and its slope in each one's shift.
    fn pull(&self, poses: &[Pose], stretch: f32, stage: usize) -> (f32, Vec<(f32, f32)>) {
        let ((seen, power), width) = (&self.seen[stage], STAGES[stage].0);
        let shifts = poses.iter().map(|&pose| shift_at(pose, stretch, self.place));
        let shifts: Vec<(f32, f32)> =
            shifts.map(|(down, across)| (down + self.middle.0, across + self.middle.1)).collect();
        let mut points = Plane::new(seen.shape());
        shifts.iter().for_each(|&(down, across)| deposit(&mut points, down, across, 1.0 / poses.len() as f32));
        let own = gaussian(&points, width.hypot(SOFTNESS).hypot(SOFTNESS));
        let error = ((own.dot(&points) - 2.0 * seen.dot(&points)) as f32 / power + 1.0).max(0.0) + FAIR_ERROR;
        let (excess, scale) = (own.zip(seen, |own, seen| own - seen), self.weight / (error * power));
        let slope = |&(down, across): &(f32, f32)| {
            let at = |y: f32, x: f32| scale * sample(&excess, down + y, across + x);
            (at(0.5, 0.0) - at(-0.5, 0.0), at(0.0, 0.5) - at(0.0, -0.5))
        };
        (self.weight * error.ln(), shifts.iter().map(slope).collect())
    }
}

/// Steps of a steady size along the recent slope (Kingma and Ba 2015).
#[derive(Clone, Copy, Default)]
struct Adam {
    mean: f32,
    square: f32,
}

impl Adam {
    fn along(&mut self, slope: f32) -> f32 {
        *self = Self { mean: 0.7 * self.mean + 0.3 * slope, square: 0.9 * self.square + 0.1 * slope * slope };
        -self.mean / (self.square.sqrt() + 1e-9)
    }
}

/// The path, and the mean log of the errors that are left. Unless it `turns`, it has one kernel for all places.
pub fn fit(mut path: Path, kernels: &[LocalKernel], turns: bool) -> (Path, f32) {
    let mut cost = 0.0;
    if !turns {
        path = Path { knots: path.knots.map(|[down, across, _]| [down, across, 0.0]), stretch: 0.0 };
    }
    for (stage, (_, pace)) in STAGES.into_iter().enumerate() {
        let (mut knots, mut stretch) = ([[Adam::default(); 3]; KNOTS], Adam::default());
        for step in 0..STEPS {
            let (pace, before) = (pace * (1.0 - step as f32 / STEPS as f32), path.knots);
            let (slopes, wider);
            (cost, slopes, wider) = slopes_of(&path, kernels, stage);
            for (knot, axis) in (0..KNOTS).flat_map(|knot| (0..2 + usize::from(turns)).map(move |axis| (knot, axis))) {
                let around = 0.5 * (before[knot.max(1) - 1][axis] + before[(knot + 1).min(KNOTS - 1)][axis]);
                path.knots[knot][axis] += pace
                    * (knots[knot][axis].along(slopes[knot][axis]) + STIFFNESS[axis] * (around - before[knot][axis]));
            }
            if turns {
                path.stretch = (path.stretch + STRETCH_PACE * pace * stretch.along(wider)).clamp(0.0, WIDEST_STRETCH);
            }
        }
    }
    (path, cost / kernels.iter().map(|kernel| kernel.weight).sum::<f32>())
}

/// The cost, and its slopes in the knots and in the stretch.
fn slopes_of(path: &Path, kernels: &[LocalKernel], stage: usize) -> (f32, [Pose; KNOTS], f32) {
    let poses = path.poses(INSTANTS);
    let (mut cost, mut by_instant, mut wider) = (0.0, vec![[0.0; 3]; INSTANTS], 0.0);
    for kernel in kernels {
        let ((own, pulls), (y, x)) = (kernel.pull(&poses, path.stretch, stage), kernel.place);
        cost += own;
        for ((slope, pose), (down, across)) in by_instant.iter_mut().zip(&poses).zip(pulls) {
            let outward = down * y + across * x;
            slope[0] += down + path.stretch * outward * y;
            slope[1] += across + path.stretch * outward * x;
            slope[2] += down * x - across * y;
            wider += outward * (pose[0] * y + pose[1] * x);
        }
    }
    // The poses' mean is taken out, so a pull on all of them moves none.
    let mean = [0, 1, 2].map(|axis| by_instant.iter().map(|slope| slope[axis]).sum::<f32>() / INSTANTS as f32);
    let mut slopes = [[0.0; 3]; KNOTS];
    for (instant, slope) in by_instant.iter().enumerate() {
        let (first, weights) = basis(instant, INSTANTS);
        for (knot, weight) in slopes[first..].iter_mut().zip(weights) {
            (0..3).for_each(|axis| knot[axis] += weight * (slope[axis] - mean[axis]));
        }
    }
    (cost, slopes, wider)
}

#[test]
fn a_roll_is_recovered_from_the_kernels_of_nine_places() {
    use crate::blur::kernel::likeness;
    let knot = |index: usize| [(index as f32 / 3.5).sin() * 3.0, index as f32, index as f32 / 3.0];
    let truth = Path { knots: std::array::from_fn(knot), stretch: 0.0 };
    let places = crate::image::Rect::of((3, 3)).places().map(|(y, x)| (y as f32 - 1.0, x as f32 - 1.0));
    let kernels: Vec<LocalKernel> = places.map(|place| LocalKernel::new(place, truth.kernel_at(place), 1.0)).collect();
    let start = super::order::path_through(&truth.kernel_at((0.0, 0.0)));
    let corner = |path: &Path| likeness(&path.kernel_at((1.2, -1.2)), &truth.kernel_at((1.2, -1.2)));
    let ((rigid, before), (path, after)) = (fit(start, &kernels, false), fit(start, &kernels, true));
    assert!(after < before - 0.5);
    assert!(corner(&rigid) < 0.8 && corner(&path) > 0.9, "{} {}", corner(&rigid), corner(&path));
}
