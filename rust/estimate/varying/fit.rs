//! One path for the kernels of several places. The poses slide downhill until their drawings match those kernels.

use rayon::prelude::*;

use super::path::{Path, Place, SOFTNESS};
use crate::blur::kernel::{centred, centroid, reframe, sample};
use crate::image::Plane;
use crate::image::filter::gaussian;

/// The kernels are compared through a Gaussian of each width in turn, in steps of about this many pixels.
const STAGES: [(f32, f32); 3] = [(2.6, 0.5), (1.5, 0.25), (0.85, 0.12)];
const STEPS: usize = 12;
/// The cost is the log of each place's relative error plus this, so that one wrong kernel does not lead the rest.
const FAIR_ERROR: f32 = 0.04;
/// That of a lens of 20 mm on a full frame, and how fast it changes beside the poses.
const WIDEST_STRETCH: f32 = 0.4;
const STRETCH_PACE: f32 = 0.03;

/// A kernel that was found at one place. It says nothing of where it lies, so its offset is fitted too.
pub struct Sighting {
    place: Place,
    kernel: Plane,
    weight: f32,
    offset: (f32, f32),
}

/// What one sighting asks of the path.
struct Pull {
    cost: f32,
    /// The cost's slope in each pose's shift.
    slopes: Vec<(f32, f32)>,
}

impl Sighting {
    pub fn new(place: Place, kernel: Plane, weight: f32) -> Self {
        let kernel = centred(&[kernel]).remove(0);
        let kernel = reframe(&kernel, (0, 0), (kernel.rows + 10, kernel.cols + 10));
        Self { place, offset: centroid(&kernel), kernel, weight }
    }

    /// `seen` is the kernel through the Gaussian of this width, and through the poses' own spot.
    fn pull(&self, path: &Path, width: f32, seen: &Plane) -> Pull {
        let points = path.drawn(self.place, self.offset, seen.shape());
        let (own, power) = (gaussian(&points, width.hypot(SOFTNESS).hypot(SOFTNESS)), seen.dot(&self.kernel) as f32);
        let error = ((own.dot(&points) - 2.0 * seen.dot(&points)) as f32 / power + 1.0).max(0.0) + FAIR_ERROR;
        let (excess, scale) = (own.zip(seen, |own, seen| own - seen), self.weight / (error * power));
        let slope = |(down, across): (f32, f32)| {
            let at = |y: f32, x: f32| scale * sample(&excess, down + self.offset.0 + y, across + self.offset.1 + x);
            (at(0.5, 0.0) - at(-0.5, 0.0), at(0.0, 0.5) - at(0.0, -0.5))
        };
        Pull { cost: self.weight * error.ln(), slopes: path.shifts_at(self.place).map(slope).collect() }
    }
}

/// Steps of a steady size along the recent slope (Kingma and Ba 2015).
#[derive(Clone, Copy, Default)]
struct Stride {
    mean: f32,
    square: f32,
}

impl Stride {
    fn along(&mut self, slope: f32) -> f32 {
        *self = Self { mean: 0.7 * self.mean + 0.3 * slope, square: 0.9 * self.square + 0.1 * slope * slope };
        -self.mean / (self.square.sqrt() + 1e-9)
    }
}

/// Returns the mean log of the errors that are left. Unless the path `turns`, it has one kernel for all places.
pub fn fit(path: &mut Path, sightings: &mut [Sighting], turns: bool) -> f32 {
    let mut cost = 0.0;
    for (width, pace) in STAGES {
        let seen: Vec<Plane> =
            sightings.iter().map(|sighting| gaussian(&sighting.kernel, width.hypot(SOFTNESS))).collect();
        let (mut poses, mut stretch) = (vec![[Stride::default(); 3]; path.poses.len()], Stride::default());
        let mut offsets = vec![[Stride::default(); 2]; sightings.len()];
        for step in 0..STEPS {
            let pace = pace * (1.0 - step as f32 / STEPS as f32);
            let pulls: Vec<Pull> =
                sightings.par_iter().zip(&seen).map(|(sighting, seen)| sighting.pull(path, width, seen)).collect();
            cost = pulls.iter().map(|pull| pull.cost).sum();
            let mut wider = 0.0;
            for (index, (pose, strides)) in path.poses.iter_mut().zip(&mut poses).enumerate() {
                let mut slopes = [0.0; 3];
                for (Sighting { place: (y, x), .. }, pull) in sightings.iter().zip(&pulls) {
                    let (down, across) = pull.slopes[index];
                    let outward = down * y + across * x;
                    slopes[0] += down + path.stretch * outward * y;
                    slopes[1] += across + path.stretch * outward * x;
                    slopes[2] += down * x - across * y;
                    wider += outward * (pose[0] * y + pose[1] * x);
                }
                (0..if turns { 3 } else { 2 }).for_each(|axis| pose[axis] += pace * strides[axis].along(slopes[axis]));
            }
            if turns {
                path.stretch = (path.stretch + STRETCH_PACE * pace * stretch.along(wider)).clamp(0.0, WIDEST_STRETCH);
            }
            for ((sighting, pull), [down, across]) in sightings.iter_mut().zip(&pulls).zip(&mut offsets) {
                sighting.offset.0 += 0.5 * pace * down.along(pull.slopes.iter().map(|slope| slope.0).sum());
                sighting.offset.1 += 0.5 * pace * across.along(pull.slopes.iter().map(|slope| slope.1).sum());
            }
            path.balance();
        }
    }
    cost / sightings.iter().map(|sighting| sighting.weight).sum::<f32>()
}

#[test]
fn a_roll_is_recovered_from_the_kernels_of_nine_places() {
    use crate::blur::kernel::likeness;
    let pose = |index: usize| [(index as f32 / 30.0).sin() * 3.0, index as f32 / 10.0, index as f32 / 30.0];
    let mut truth = Path { poses: (0..120).map(pose).collect(), stretch: 0.0 };
    truth.balance();
    let places = crate::image::Rect::of((3, 3)).places().map(|(y, x)| (y as f32 - 1.0, x as f32 - 1.0));
    let mut sightings: Vec<Sighting> = places.map(|place| Sighting::new(place, truth.kernel_at(place), 1.0)).collect();
    let mut path = Path::through(&truth.kernel_at((0.0, 0.0)), &mut crate::runtime::Random::new(0));
    let corner = |path: &Path| likeness(&path.kernel_at((1.2, -1.2)), &truth.kernel_at((1.2, -1.2)));
    let (rigid, before) = (fit(&mut path, &mut sightings, false), corner(&path));
    assert!(fit(&mut path, &mut sightings, true) < rigid - 0.5);
    assert!(before < 0.8 && corner(&path) > 0.9, "{before} {}", corner(&path));
}
