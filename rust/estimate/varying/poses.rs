//! A camera's path as the time that it spent at each roll and shift (Gupta et al. 2010, Whyte et al. 2012).

use rayon::prelude::*;

use crate::blur::kernel::{reach, rescaled};
use crate::estimate::canvas::Equations;
use crate::estimate::cleanup::{Cleanup, typical_tap};
use crate::fft::{Fft, Spectrum, update_line};
use crate::image::filter::gaussian;
use crate::image::{Plane, Shape};
use crate::runtime::simd::add_scaled;
use crate::runtime::{Progress, Result};

/// The length of a step far from the path, relative to one on it.
const FAR_PACE: f32 = 0.03;
/// Gradient steps in one fit.
const ITERATIONS: usize = 60;
/// Poses below this share of the strongest always go.
const FAINTEST: f32 = 0.03;

/// A place in the photo, as its offset from the middle.
pub type Place = (f32, f32);

#[derive(Clone)]
pub struct Poses {
    /// For each angle, the time at each shift.
    planes: Vec<Plane>,
    /// The first angle and the step between two, in radians.
    first: f32,
    step: f32,
}

/// `out += source`, moved by a fraction of a pixel or more.
fn add_moved(out: &mut Plane, source: &Plane, (down, across): Place) {
    let (rows, cols) = (out.rows as isize, out.cols as isize);
    crate::vectorized! {
        for (dy, dx) in [(0.0, 0.0), (0.0, 1.0), (1.0, 0.0), (1.0, 1.0)] {
            let (top, left) = (down.floor() + dy, across.floor() + dx);
            let share = (1.0 - (down - top).abs()) * (1.0 - (across - left).abs());
            let (top, left) = (top as isize, left as isize);
            for y in (top.max(0)..rows.min(rows + top)).filter(|_| left.abs() < cols) {
                add_scaled(
                    &mut out.row_mut(y as usize)[left.max(0) as usize..],
                    &source.row((y - top) as usize)[(-left).max(0) as usize..],
                    share,
                );
            }
        }
    }
}

impl Poses {
    /// A path with one kernel's shifts and little roll, with room for `count` angles `step` apart. Each has
    /// `spread` times the time of the one before it, outwards.
    pub fn around(kernel: &Plane, count: usize, step: f32, spread: f32) -> Self {
        let middle = (count / 2) as f32;
        let planes =
            (0..count).map(|index| kernel.map(|tap| tap * spread.powf((index as f32 - middle).abs()))).collect();
        Self { planes, first: -middle * step, step }.normalised()
    }

    fn normalised(mut self) -> Self {
        let total: f64 = self.planes.iter().map(Plane::sum).sum();
        self.planes.iter_mut().for_each(|plane| plane.scale(1.0 / total.max(1e-20) as f32));
        self
    }

    pub fn window(&self) -> Shape {
        self.planes[0].shape()
    }

    fn angle(&self, index: usize) -> f32 {
        self.first + self.step * index as f32
    }

    /// The standard deviation of the roll.
    pub fn roll(&self) -> f32 {
        let moment = |power| {
            self.planes
                .iter()
                .enumerate()
                .map(|(index, plane)| plane.sum() as f32 * self.angle(index).powi(power))
                .sum::<f32>()
        };
        (moment(2) - moment(1).powi(2)).max(0.0).sqrt()
    }

    /// Turns the path so that its mean roll is zero, and the restored picture is not turned.
    pub fn level(&mut self) {
        self.first -=
            self.planes.iter().enumerate().map(|(index, plane)| plane.sum() as f32 * self.angle(index)).sum::<f32>();
    }

    pub fn kernel_at(&self, (y, x): Place) -> Plane {
        let mut kernel = Plane::new(self.window());
        for (index, plane) in self.planes.iter().enumerate() {
            add_moved(&mut kernel, plane, (self.angle(index) * x, -self.angle(index) * y));
        }
        kernel
    }

    pub fn cleaned_kernel_at(&self, place: Place) -> Plane {
        let mut kernel = self.kernel_at(place);
        Cleanup { faint: 0.01, light: 0.02, speckles: false }.apply(&mut kernel);
        kernel
    }

    /// The same path in a photo `factor` times as large, whose corner is then at `corner`: the angles are closer
    /// together, and the window has room to grow.
    pub fn enlarged(&self, factor: f32, corner: Place, most: Shape) -> Self {
        let masses: Vec<f64> = self.planes.iter().map(Plane::sum).collect();
        let used = || (0..masses.len()).filter(|&index| masses[index] > 0.01);
        let (low, high) = (used().next().unwrap_or(0) as f32 - 1.0, used().next_back().unwrap_or(0) as f32 + 1.0);
        let mut shifts = self.kernel_at((0.0, 0.0));
        Cleanup { faint: 0.01, light: 0.02, speckles: false }.apply(&mut shifts);
        let (shifts, widest) =
            (reach(&shifts), (self.first + low * self.step).abs().max((self.first + high * self.step).abs()));
        let side = |shifts: usize, lever: f32, most: usize| {
            (2 * (shifts as f32 * factor + widest * lever + 2.0) as usize + 1).min(most)
        };
        let window = (side(shifts.0, corner.1, most.0), side(shifts.1, corner.0, most.1));
        let enlarge = |(plane, &mass): (&Plane, &f64)| rescaled(plane, factor, window).map(|tap| tap * mass as f32);
        let planes: Vec<Plane> = self.planes.iter().zip(&masses).map(enlarge).collect();
        let between = |index: usize| {
            let (at, mut blend) = (low + index as f32 / factor, Plane::new(window));
            planes.iter().enumerate().for_each(|(old, plane)| {
                add_scaled(&mut blend.data, &plane.data, (1.0 - (at - old as f32).abs()).max(0.0))
            });
            blend
        };
        let planes = (0..=((high - low) * factor).round() as usize).map(between).collect();
        Self { planes, first: self.first + low * self.step, step: self.step / factor }.normalised()
    }

    /// Lowers the summed data terms of all patches, by accelerated projected gradients (Beck and Teboulle 2009).
    /// Then drops the poses below `faint` times a typical one.
    pub fn fit(&mut self, patches: &[(Place, Equations)], faint: f32, progress: Progress) -> Result<()> {
        let plan = |(place, equations): &(Place, Equations)| {
            let mut fft = Fft::at_least(equations.auto.shape());
            (*place, fft.transfer(&equations.auto), fft, equations.cross.clone())
        };
        let mut planned: Vec<(Place, Spectrum, Fft, Plane)> = patches.par_iter().map(plan).collect();
        // Steps are long near the path and short far from it, which converges sooner and raises fewer specks.
        let soft = self.softened(1.0);
        let (typical, far) = (typical_tap(soft.iter().flat_map(|plane| &plane.data)), FAR_PACE);
        let paces: Vec<Plane> = soft.iter().map(|plane| plane.map(|time| (time / typical).min(1.0) + far)).collect();
        // `Σ Mᵀ (A M w - c)`, where `M` makes a patch's kernel. Without `c`, it is the matrix alone.
        let mut slope = |poses: &Self, with_cross: f32| -> Vec<Plane> {
            let local = |(place, response, fft, cross): &mut (Place, Spectrum, Fft, Plane)| {
                let mut kernel = poses.kernel_at(*place);
                fft.filter(&mut kernel, |line, values| {
                    update_line(values, response.row(line), |value, gain| value * gain.re)
                });
                add_scaled(&mut kernel.data, &cross.data, -with_cross);
                (*place, kernel)
            };
            let locals: Vec<(Place, Plane)> = planned.par_iter_mut().map(local).collect();
            let gather = |index: usize| {
                let (mut sum, angle) = (Plane::new(poses.window()), poses.angle(index));
                locals.iter().for_each(|((y, x), local)| add_moved(&mut sum, local, (-angle * x, angle * y)));
                sum.zip(&paces[index], |slope, pace| slope * pace)
            };
            (0..poses.planes.len()).into_par_iter().map(gather).collect()
        };

        let norm = |planes: &[Plane]| planes.iter().map(|plane| plane.dot(plane)).sum::<f64>().sqrt() as f32;
        let (mut probe, mut steepest) = (self.clone(), 0.0);
        for _ in 0..5 {
            let length = norm(&probe.planes);
            probe.planes = slope(&probe, 0.0);
            steepest = norm(&probe.planes) / length;
            probe.planes.iter_mut().for_each(|plane| plane.scale(1.0 / (steepest * length)));
        }
        if !(steepest > 1e-12 && steepest.is_finite()) {
            return Ok(());
        }
        let (rate, mut ahead) = (0.9 / steepest, self.clone());
        for iteration in 0..ITERATIONS {
            progress.check()?;
            let momentum = iteration as f32 / (iteration + 3) as f32;
            let slopes = slope(&ahead, 1.0);
            for ((plane, ahead), slope) in self.planes.iter_mut().zip(&mut ahead.planes).zip(&slopes) {
                for ((time, ahead), slope) in plane.data.iter_mut().zip(&mut ahead.data).zip(&slope.data) {
                    let next = (*ahead - rate * slope).max(0.0);
                    (*time, *ahead) = (next, next + momentum * (next - *time));
                }
            }
        }
        self.drop_faint(faint);
        Ok(())
    }

    fn softened(&self, sigma: f32) -> Vec<Plane> {
        let planes: Vec<Plane> = self.planes.iter().map(|plane| gaussian(plane, sigma)).collect();
        let with_neighbours = |index: usize| {
            let mut sum = planes[index].clone();
            for other in [index.wrapping_sub(1), index + 1].into_iter().filter_map(|other| planes.get(other)) {
                add_scaled(&mut sum.data, &other.data, 0.25);
            }
            sum
        };
        (0..planes.len()).map(with_neighbours).collect()
    }

    /// A path is thin, so what lies far from all its strong poses is noise.
    fn drop_faint(&mut self, faint: f32) {
        let soft = self.softened(0.8);
        let least = (faint * typical_tap(soft.iter().flat_map(|plane| &plane.data)))
            .max(FAINTEST * soft.iter().map(Plane::max).fold(0.0, f32::max));
        for (plane, soft) in self.planes.iter_mut().zip(&soft) {
            plane.update(soft, |time, soft| if soft > least { time } else { 0.0 });
        }
        *self = self.clone().normalised();
    }
}
