//! Restoration by the alternating direction method of multipliers, with unknown boundaries (Almeida and Figueiredo
//! 2013). The blurred scene is a split variable, so the data term acts pixel by pixel, and only where a pixel was seen.

use rayon::prelude::*;

use super::Smoothness;
use super::splits::Splits;
use crate::blur::{Blur, Operator};
use crate::data::{DataTerm, Photo};
use crate::fft::{Fft, Spectrum, update_line};
use crate::image::{Plane, Rect, extend_without_kinks};
use crate::runtime::simd::{add_scaled, indicator};
use crate::runtime::{Progress, Result};
use crate::vectorized;

/// The stiffness of the data's split, over the root of the first derivatives'. It sets only the speed of convergence.
const DATA_STIFFNESS: f32 = 1.8;

/// The stiffness of the split that keeps the scene non-negative, over that of the first derivatives'.
const FIRM: f32 = 1.0;
const GENTLE: f32 = 0.1;
/// Over a background, it ends at this many times `FIRM`.
const STIFFENING: f32 = 32.0;

/// Free pixels between the scene and its periodic copy.
const GAP: usize = 4;

/// Convergence is judged on one row in so many.
const SAMPLED_ROW: usize = 17;

/// How the scene is tied to the photo, with what that needs for each channel.
enum Link {
    Uniform {
        /// One for all channels, or one for each.
        transfers: Vec<Spectrum>,
        /// For each channel, work space for the scene, and a transform that holds what the blurred scene is drawn to.
        ffts: Vec<[Fft; 2]>,
    },
    /// A field has no transfer function. Its data term is replaced by a bound that has one, tight at the last scene.
    Bounded { operator: Operator, bound: Plane, fft: Fft, lasts: Vec<Spectrum> },
}

/// The data term's side of the split.
#[derive(Clone, Copy)]
struct Fidelity<'a> {
    photo: &'a Photo,
    term: &'a dyn DataTerm,
    frame: Rect,
    stiffness: f32,
}

/// All channels share their norms; for separate norms, solve each channel by itself.
pub struct Admm<'a> {
    fidelity: Fidelity<'a>,
    whole: Rect,
    link: Link,
    /// The inverse of the linear step's matrix, for each transfer function.
    gains: Vec<Plane>,
    splits: Splits,
    scene: Vec<Plane>,
    /// The data's duals, as high as the scene's planes and as wide as the photo.
    duals: Vec<Plane>,
    /// Whether there is no scene yet, so that the blurred one is drawn to the photo itself.
    fresh: bool,
}

impl<'a> Admm<'a> {
    /// Starts from the photo itself, or from a scene. Unless `nonnegative` says, it leans towards that for a picture.
    pub fn new(
        photo: &'a Photo,
        blur: &Blur,
        term: &'a dyn DataTerm,
        smoothness: Smoothness,
        start: Option<&[Plane]>,
        nonnegative: Option<bool>,
    ) -> Self {
        let (frame, whole) = (blur.frame(photo.shape()), Rect::of(blur.scene_shape(photo.shape())));
        let mut fft = Fft::at_least((whole.rows + GAP, whole.cols + GAP));
        let count = photo.channels.len();
        // Data with clearly negative values is no picture of light.
        let positive = photo
            .channels
            .iter()
            .flat_map(|channel| channel.data.iter().step_by(7))
            .all(|&value| value > -0.25 * smoothness.range);
        // A very sparse prior is there to let lights grow, and they ring below black unless held firmly.
        let firmness = match nonnegative {
            Some(true) => FIRM,
            None if positive && smoothness.p < 0.6 => FIRM,
            None if positive => GENTLE,
            _ => 0.0,
        };
        let splits = Splits::new(fft.shape(), count, smoothness, firmness);
        let [light, first, second] = splits.terms.stiffness;
        let stiffness = (DATA_STIFFNESS * first.sqrt()).clamp(0.02, 2.0);
        let (shape, laplacian) = (fft.shape(), fft.laplacian());
        let gain = |power: &Plane| {
            power.zip(&laplacian, |power, l| 1.0 / (stiffness * power + light + first * l + second * l * l))
        };
        let (planes, corner) = start.map_or((&photo.channels[..], frame.corner()), |start| (start, (0, 0)));
        let scene: Vec<Plane> = planes.par_iter().map(|plane| extend_without_kinks(plane, corner, shape)).collect();

        let power = |transfer: &Spectrum| transfer.map(|gain| gain.norm_sqr());
        let (gains, link) = match blur {
            Blur::Uniform(kernels) => {
                let transfers: Vec<Spectrum> = kernels.iter().map(|kernel| fft.transfer(kernel)).collect();
                let pair = |(channel, scene): (usize, &Plane)| {
                    let (transfer, mut target) = (&transfers[channel % transfers.len()], Fft::at_least(shape));
                    target.load(scene);
                    if start.is_some() {
                        target.edit_lines(|line, values| {
                            update_line(values, transfer.row(line), |value, gain| value * gain)
                        });
                    }
                    [Fft::at_least(shape), target]
                };
                let ffts = scene.par_iter().enumerate().map(pair).collect();
                (transfers.iter().map(|transfer| gain(&power(transfer))).collect(), Link::Uniform { transfers, ffts })
            }
            Blur::Varying(field) => {
                let bound = field.pooled_power(&fft, f32::max);
                let lasts = scene.iter().map(|plane| fft.spectrum(plane)).collect();
                (vec![gain(&bound)], Link::Bounded { operator: Operator::new(blur, photo.shape()), bound, fft, lasts })
            }
        };
        let (fidelity, duals) = (
            Fidelity { photo, term, frame, stiffness },
            (0..count).map(|_| Plane::new((shape.0, frame.cols))).collect(),
        );
        Self { fidelity, whole, link, gains, splits, scene, duals, fresh: start.is_none() }
    }

    /// Multiplies the first term's weight, down and across, by planes of the scene's size.
    pub fn guide(&mut self, factors: [Plane; 2]) {
        self.splits.terms.guide = Some(factors.map(|plane| plane.window_clamped((0, 0), self.scene[0].shape())));
    }

    /// Keeps the scene above planes of its size, in place of zero. A soft split lets points grow quickly but ring, and a
    /// stiff one does neither, so the stiffness rises to `STIFFENING` times its own over so many `iterations`.
    pub fn keep_above(&mut self, floors: &[Plane], iterations: usize) {
        let (terms, shape) = (&mut self.splits.terms, self.scene[0].shape());
        terms.floors = Some(floors.iter().map(|plane| extend_without_kinks(plane, (0, 0), shape)).collect());
        terms.growth = STIFFENING.powf(1.0 / iterations as f32);
    }

    fn stiffen(&mut self) {
        let terms = &mut self.splits.terms;
        let added = (terms.growth - 1.0) * terms.stiffness[0];
        if added > 0.0 {
            terms.stiffness[0] += added;
            self.gains.iter_mut().for_each(|gains| *gains = gains.map(|gain| gain / (1.0 + added * gain)));
        }
    }

    pub fn run(&mut self, iterations: usize, progress: Progress) -> Result<()> {
        for iteration in 0..iterations {
            self.splits.update(&self.scene);
            self.step(progress)?;
            self.stiffen();
            progress.report(iteration + 1, iterations)?;
        }
        Ok(())
    }

    /// Stops once an iteration moves the scene by no more than `tolerance`, as a root mean square.
    pub fn settle(&mut self, most: usize, tolerance: f32, progress: Progress) -> Result<()> {
        let mut before = self.sample();
        for iteration in 0..most {
            self.run(1, progress.nth(iteration, most))?;
            let after = self.sample();
            let squares = after.iter().zip(&before).map(|(after, before)| (after - before).powi(2));
            if squares.sum::<f32>() <= after.len() as f32 * tolerance * tolerance {
                break;
            }
            before = after;
        }
        Ok(())
    }

    /// Some rows of the scene under the photo.
    fn sample(&self) -> Vec<f32> {
        let frame = self.fidelity.frame;
        let rows =
            self.scene.iter().flat_map(|plane| frame.ys().step_by(SAMPLED_ROW).map(|y| &plane.row(y)[frame.xs()]));
        rows.collect::<Vec<_>>().concat()
    }

    pub fn scene(&self) -> Vec<Plane> {
        self.scene.iter().map(|plane| plane.crop(self.whole)).collect()
    }

    /// The data term's proximal step, and then the linear step.
    fn step(&mut self, progress: Progress) -> Result<()> {
        let Self { fidelity, link, gains, splits, scene, duals, fresh, .. } = self;
        let (Fidelity { frame, stiffness, .. }, fresh) = (*fidelity, std::mem::take(fresh));
        match link {
            Link::Uniform { transfers, ffts } => {
                let channels = scene.par_iter_mut().zip(duals).zip(ffts).enumerate();
                channels.for_each(|(channel, ((scene, duals), [fft, target]))| {
                    let (transfer, gain) = (&transfers[channel % transfers.len()], &gains[channel % gains.len()]);
                    if !fresh {
                        target.edit_rows(duals, |y, blurred, duals| {
                            if frame.ys().contains(&y) {
                                fidelity.draw(channel, y - frame.top, &mut blurred[frame.xs()], duals);
                            }
                        });
                    }
                    fft.load_rows(|y, row| splits.pull(channel, y, row));
                    fft.edit_line_pairs(target, |line, pulls, targets| {
                        vectorized! {
                            let factors = transfer.row(line).iter().zip(gain.row(line));
                            for ((pull, target), (transfer, gain)) in pulls.iter_mut().zip(targets).zip(factors) {
                                *pull = (*pull + *target * transfer.conj() * stiffness) * gain;
                                *target = *pull * transfer;
                            }
                        }
                    });
                    fft.store(scene);
                });
            }
            Link::Bounded { operator, bound, fft, lasts } => {
                for (channel, ((scene, duals), last)) in scene.iter_mut().zip(duals).zip(lasts).enumerate() {
                    let blurred = operator.apply(scene, channel);
                    let mut gap = blurred.clone();
                    gap.par_rows().zip(duals.par_rows()).enumerate().for_each(|(y, (gap, duals))| {
                        fidelity.draw(channel, y, gap, duals);
                        add_scaled(gap, blurred.row(y), -1.0);
                    });
                    let spread = operator.adjoint(&gap, channel);
                    fft.load_rows(|y, row| {
                        splits.pull(channel, y, row);
                        add_scaled(row, if y < spread.rows { spread.row(y) } else { &[] }, stiffness);
                    });
                    fft.edit_lines_beside(last, |line, pulls, lasts| {
                        vectorized! {
                            let factors = bound.row(line).iter().zip(gains[0].row(line));
                            for ((pull, last), (bound, gain)) in pulls.iter_mut().zip(lasts).zip(factors) {
                                *pull = (*pull + *last * (bound * stiffness)) * gain;
                                *last = *pull;
                            }
                        }
                    });
                    fft.store(scene);
                    progress.check()?;
                }
            }
        }
        Ok(())
    }
}

impl Fidelity<'_> {
    /// Updates the duals of one row of the photo, and replaces the blurred scene by what it is drawn to next.
    fn draw(&self, channel: usize, y: usize, blurred: &mut [f32], duals: &mut [f32]) {
        vectorized! { add_scaled(duals, blurred, 1.0) }
        let split = blurred;
        let observed = self.photo.channels[channel].row(y);
        if let Some(weights) = &self.photo.weights {
            let pixels = split.iter_mut().zip(&*duals).zip(observed).zip(weights[channel].row(y));
            for (((split, anchor), observed), weight) in pixels {
                *split = anchor + weight / (weight + self.stiffness) * (observed - anchor);
            }
        } else {
            self.term.proximal(observed, &duals[..observed.len()], self.stiffness, split);
        }
        vectorized! {
            if let Some(readings) = &self.photo.readings {
                for ((split, &moved), &reading) in split.iter_mut().zip(&*duals).zip(readings[channel].row(y)) {
                    *split = moved + indicator(reading.binds(moved - *split)) * (*split - moved);
                }
            }
            for (split, dual) in split.iter_mut().zip(duals) {
                *dual -= *split;
                *split -= *dual;
            }
        }
    }
}

#[test]
fn settling_stops_when_the_scene_is_still_and_no_later_than_allowed() {
    use crate::image::testing::{assert_close, random_kernel, random_plane};
    let (photo, blur) = (Photo::plain(vec![random_plane((40, 48), 0)]), Blur::single(random_kernel((5, 5), 1)));
    let control = crate::runtime::Control::default();
    let after = |advance: &dyn Fn(&mut Admm) -> Result<()>| {
        let mut admm =
            Admm::new(&photo, &blur, &crate::data::Gaussian, Smoothness::total_variation(0.02, 1.0), None, None);
        advance(&mut admm).unwrap();
        admm.scene().remove(0)
    };
    for (tolerance, iterations) in [(10.0, 1), (0.0, 9)] {
        let settled = after(&|admm| admm.settle(9, tolerance, control.progress()));
        assert_close(&settled, &after(&|admm| admm.run(iterations, control.progress())), 1e-6);
    }
}
