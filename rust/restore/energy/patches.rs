//! The last step of the automatic restoration: texture that total variation flattened is won back by a collaborative
//! Wiener filter (Dabov et al. 2008).
//!
//! A linear inverse of the residual is added to the scene, which gives an unbiased but noisy one. Stacks of similar
//! 8×8 patches of that are then shrunk, coefficient by coefficient, by how strong each is in the scene.

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::dct::{BASIS, Block, SIDE, block, hadamard, read};
use super::problem::Problem;
use crate::blur::{Blur, Operator};
use crate::image::{Plane, Rect, Shape, from_opponent, to_opponent};
use crate::runtime::{Progress, Quality, Result, simd};
use crate::spectral::RegularisedInverse;

/// The inverse's damping, over the noise. Less lets more detail through to the filter, and more noise.
const DAMPING: f32 = 2.0;

/// Rows of reference patches in one parallel task.
const BAND: usize = 48;

#[derive(Clone, Copy)]
struct Effort {
    /// Pixels between reference patches.
    stride: usize,
    /// Patches in a stack, a power of two, and how far away they are sought.
    stack: usize,
    search: usize,
    passes: usize,
}

/// Stacks of one patch are ten times as quick, and nearly as good.
const LOCAL: Effort = Effort { stride: 3, stack: 1, search: 0, passes: 1 };
const NON_LOCAL: Effort = Effort { stride: 3, stack: 16, search: 16, passes: 2 };

/// `residuals` are the scene's, if they are at hand.
pub(super) fn refine(
    problem: &Problem,
    mut scene: Vec<Plane>,
    mut residuals: Option<Vec<Plane>>,
    progress: Progress,
) -> Result<Vec<Plane>> {
    let Problem { photo, blur, settings } = *problem;
    let shape = scene[0].shape();
    if shape.0.min(shape.1) < 2 * SIDE {
        return Ok(scene);
    }
    let effort = if settings.options.quality == Quality::Best { NON_LOCAL } else { LOCAL };
    let variance = settings.noise.powi(2) / settings.options.strength;
    let mut inverse = RegularisedInverse::new(blur, photo.shape(), DAMPING * variance.sqrt() / settings.range);
    let variances: Vec<Block> = inverse
        .noise_correlations(SIDE - 1)
        .iter()
        .map(|unit| BASIS.variances(&unit.map(|value| variance * value)))
        .collect();
    for pass in 0..effort.passes {
        let mut noisy =
            residuals.take().unwrap_or_else(|| photo.residuals(&scene, &mut Operator::new(blur, photo.shape())));
        for (channel, plane) in noisy.iter_mut().enumerate() {
            photo.keep_trusted(settings.term, channel, plane);
            *plane = inverse.apply(plane, channel);
            plane.update(&scene[channel], |excess, value| value - excess);
        }
        let filter =
            Filter { problem, noisy: &to_opponent(&noisy), pilot: &to_opponent(&scene), variances: &variances, effort };
        let filtered = from_opponent(filter.run(progress.nth(pass, effort.passes))?);
        for (channel, (old, new)) in scene.iter_mut().zip(filtered).enumerate() {
            if let Some(background) = &photo.background {
                // The linear inverse rings around a star, so a pixel may rise no further than it could fall.
                let room = old.zip(&blur.first_scene(&background[channel]), |old, floor| (old - floor).max(0.0));
                let change = new.zip(old, |new, old| new - old).zip(&room, |change, room| change.min(room).max(-room));
                old.update(&change, |old, change| old + change);
                continue;
            }
            // A picture's filter may not ring below black. A firm answer to that question is dealt with afterwards.
            let is_picture = |old: f32| settings.options.nonnegative.is_none() && old > -0.02 * settings.range;
            let floor = |old: f32| if is_picture(old) { old.min(0.0) } else { f32::NEG_INFINITY };
            old.update(&new, |old, new| new.max(floor(old)));
        }
    }
    Ok(scene)
}

struct Filter<'a> {
    problem: &'a Problem<'a>,
    noisy: &'a [Plane],
    pilot: &'a [Plane],
    /// For each kernel, the noise in each coefficient.
    variances: &'a [Block],
    effort: Effort,
}

impl Filter<'_> {
    fn run(&self, progress: Progress) -> Result<Vec<Plane>> {
        let shape = self.pilot[0].shape();
        let rows = starts(shape.0, self.effort.stride);
        let band = |rows: &[usize]| progress.check().map(|()| simd::arch().dispatch(Band { filter: self, rows }));
        let bands: Vec<(usize, Vec<Plane>)> =
            rows.par_chunks(BAND / self.effort.stride).map(band).collect::<Result<_>>()?;
        let total = |index: usize| {
            Plane::from_rows(shape, |y, out| {
                for (top, sums) in bands.iter().filter(|(top, sums)| (*top..top + sums[0].rows).contains(&y)) {
                    simd::add_scaled(out, sums[index].row(y - top), 1.0);
                }
            })
        };
        progress.report(1, 1)?;
        let weights = total(self.pilot.len());
        Ok((0..self.pilot.len()).map(|channel| total(channel).zip(&weights, |sum, weight| sum / weight)).collect())
    }

    /// The corners of the patches most like the one at `corner`, itself first.
    #[inline(always)]
    fn similar<S: Simd>(&self, simd: S, corner: Shape, found: &mut Vec<(f32, Shape)>) {
        let Effort { stack, search, .. } = self.effort;
        let (plane, own) = (&self.pilot[0], read(&self.pilot[0], corner));
        found.clear();
        found.push((-1.0, corner));
        let around = Rect::new(corner, (1, 1)).grown((search, search), (plane.rows + 1 - SIDE, plane.cols + 1 - SIDE));
        let mut worst = f32::INFINITY;
        for y in around.ys() {
            for x in around.xs() {
                let mut sum = simd.splat_f32s(0.0);
                for (own, other) in own.iter().zip(&read(plane, (y, x))) {
                    for (&own, &other) in S::as_simd_f32s(own).0.iter().zip(S::as_simd_f32s(other).0) {
                        let difference = simd.sub_f32s(own, other);
                        sum = simd.mul_add_e_f32s(difference, difference, sum);
                    }
                }
                let distance = simd.reduce_sum_f32s(sum);
                if distance < worst && (y, x) != corner {
                    found.truncate(stack - 1);
                    found.insert(found.partition_point(|other| other.0 <= distance), (distance, (y, x)));
                    worst = if found.len() == stack { found[stack - 1].0 } else { worst };
                }
            }
        }
        found.truncate(1 << found.len().ilog2());
    }

    /// The noise of the patch at `corner`: its kernel's, scaled by what the noise model says of its brightness.
    #[inline(always)]
    fn noise(&self, (y, x): Shape) -> Block {
        let Problem { photo, blur, settings } = self.problem;
        let level = (self.pilot[0][(y + SIDE / 2, x + SIDE / 2)]
            / if self.pilot.len() == 3 { 3f32.sqrt() } else { 1.0 })
        .clamp(0.0, 1.0);
        let slope = (settings.term.stabilise(level + 0.0625) - settings.term.stabilise(level)) * 16.0;
        let scale = 1.0 / (slope * slope).max(1e-6);
        let variances = match blur {
            Blur::Uniform(_) => self.variances,
            Blur::Varying(field) => {
                let frame = blur.frame(photo.shape());
                let (down, across) =
                    ((y + SIDE / 2) as f32 - frame.top as f32, (x + SIDE / 2) as f32 - frame.left as f32);
                std::slice::from_ref(
                    &self.variances[field.down.nearest(down) * field.across.nodes + field.across.nearest(across)],
                )
            }
        };
        let mut mean = [[1e-20; SIDE]; SIDE];
        for variance in variances {
            simd::add_scaled(mean.as_flattened_mut(), variance.as_flattened(), scale / variances.len() as f32);
        }
        mean
    }
}

/// Where patches start along a line, so that they cover all of it.
fn starts(length: usize, stride: usize) -> Vec<usize> {
    (0..length - SIDE).step_by(stride).chain([length - SIDE]).collect()
}

/// Some rows of reference patches. It gives its first row, and the weighted sums of each channel and of the weights.
struct Band<'a> {
    filter: &'a Filter<'a>,
    rows: &'a [usize],
}

impl WithSimd for Band<'_> {
    type Output = (usize, Vec<Plane>);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { filter, rows } = self;
        let (basis, shape, search) = (&*BASIS, filter.pilot[0].shape(), filter.effort.search);
        let (top, bottom) = (rows[0].saturating_sub(search), (rows[rows.len() - 1] + SIDE + search).min(shape.0));
        let mut sums = vec![Plane::new((bottom - top, shape.1)); filter.pilot.len() + 1];
        let bell = |at: usize| (std::f32::consts::PI * (at as f32 + 1.5) / (SIDE + 2) as f32).sin();
        let (window, ones) = (block(|y, x| bell(y) * bell(x)), block(|_, _| 1.0));
        let (columns, mut found) = (starts(shape.1, filter.effort.stride), Vec::new());
        let (mut noisy, mut pilot) = (vec![ones; filter.effort.stack], vec![ones; filter.effort.stack]);
        for &y in rows {
            for &x in &columns {
                filter.similar(simd, (y, x), &mut found);
                let (noisy, pilot, noise) =
                    (&mut noisy[..found.len()], &mut pilot[..found.len()], filter.noise((y, x)));
                let mut weight = 0.0;
                for (channel, sum) in sums.iter_mut().enumerate() {
                    if channel < filter.pilot.len() {
                        for ((noisy, pilot), &(_, corner)) in noisy.iter_mut().zip(pilot.iter_mut()).zip(&found) {
                            *noisy = basis.forward(simd, &read(&filter.noisy[channel], corner));
                            *pilot = basis.forward(simd, &read(&filter.pilot[channel], corner));
                        }
                        let passed = shrink(noisy, pilot, &noise);
                        // A stack that lets little noise through counts for more.
                        weight = if channel == 0 { 1.0 / passed } else { weight };
                    }
                    for (coefficients, &(_, (y, x))) in noisy.iter().zip(&found) {
                        let patch = if channel < filter.pilot.len() { basis.inverse(simd, coefficients) } else { ones };
                        for down in 0..SIDE {
                            let out = &mut sum.row_mut(y + down - top)[x..x + SIDE];
                            for across in 0..SIDE {
                                out[across] += weight * window[down][across] * patch[down][across];
                            }
                        }
                    }
                }
            }
        }
        (top, sums)
    }
}

/// The empirical Wiener filter of one stack. Returns the sum of its squared gains.
#[inline(always)]
fn shrink(noisy: &mut [Block], pilot: &mut [Block], noise: &Block) -> f32 {
    hadamard(noisy);
    hadamard(pilot);
    let (mean, mut passed) = (noisy[0][0][0], [0.0; SIDE]);
    for (noisy, pilot) in noisy.iter_mut().zip(pilot.iter()) {
        for y in 0..SIDE {
            for x in 0..SIDE {
                let signal = pilot[y][x] * pilot[y][x];
                let gain = signal / (signal + noise[y][x]);
                noisy[y][x] *= gain;
                passed[x] += gain * gain;
            }
        }
    }
    noisy[0][0][0] = mean;
    hadamard(noisy);
    passed.iter().sum::<f32>().max(1.0)
}
