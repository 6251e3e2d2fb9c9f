//! A user's prior that is a C function of one patch.
//!
//! Most such functions read only part of their patch: total variation, three places of nine. Trials find out which,
//! and a proposal then calls the function only for the sites that see its pixel there. Trials can miss a rare read,
//! so the other sites are still asked before a move is made.

use std::ffi::c_int;
use std::sync::Arc;

use super::{Pixel, Prior, patch};
use crate::image::{Plane, Rect, Shape};
use crate::runtime::{Random, Result};

/// Patches of the image in which each value is changed, to see whether the energy follows.
const TRIALS: usize = 64;

/// Takes a patch and its channels. It must read that patch and nothing else.
pub type CompiledFunction = unsafe extern "C" fn(*const f32, c_int) -> f32;

pub struct Compiled {
    weight: f32,
    radius: usize,
    function: CompiledFunction,
    /// The places in a patch that are taken to be read, and the others.
    read: Vec<Shape>,
    unread: Vec<Shape>,
    tried: bool,
}

/// Runs `$body` with a buffer for one patch. The usual sizes get code of their own, whose loops have fixed lengths.
macro_rules! with_patch {
    ($prior:expr, |$image:ident, $radius:ident, $patch:ident| $body:expr) => {
        match ($prior.radius, $image.len()) {
            (1, 1) => {
                let ($image, $radius, $patch) = (&$image[..1], 1, &mut [0.0; 9]);
                $body
            }
            (1, 3) => {
                let ($image, $radius, $patch) = (&$image[..3], 1, &mut [0.0; 27]);
                $body
            }
            ($radius, _) => {
                let $patch = &mut $prior.blank_patch($image);
                $body
            }
        }
    };
}

impl Compiled {
    /// # Safety
    /// `function` must keep to [`CompiledFunction`]'s terms for patches of this radius, and outlive the prior.
    pub unsafe fn new(weight: f32, radius: usize, function: CompiledFunction) -> Self {
        let read = Rect::of((2 * radius + 1, 2 * radius + 1)).places().collect();
        Self { weight, radius, function, read, unread: Vec::new(), tried: false }
    }

    fn blank_patch(&self, image: &[Plane]) -> Vec<f32> {
        vec![0.0; (2 * self.radius + 1).pow(2) * image.len()]
    }

    #[inline(always)]
    fn call(&self, image: &[Plane], patch: &[f32]) -> f32 {
        // SAFETY: every patch here has the size that `new`'s caller vouched for.
        unsafe { (self.function)(patch.as_ptr(), image.len() as c_int) }
    }

    /// The change for each amount, over the sites that have the pixel at one of `places` in their patch.
    #[inline(always)]
    fn changes<const N: usize>(
        &self,
        (image, radius, patch): (&[Plane], usize, &mut [f32]),
        places: &[Shape],
        pixel: Pixel,
        amounts: [f32; N],
    ) -> [f32; N] {
        let (value, frame, side) =
            (image[pixel.channel][(pixel.y, pixel.x)], Rect::of(image[0].shape()), 2 * radius + 1);
        let inside = pixel.y.min(pixel.x) >= 2 * radius && frame.contains(pixel.y + 2 * radius, pixel.x + 2 * radius);
        let mut changes = [0.0; N];
        for &(row, col) in places {
            let site = ((pixel.y + radius).wrapping_sub(row), (pixel.x + radius).wrapping_sub(col));
            if inside {
                for (channel, plane) in image.iter().enumerate() {
                    for down in 0..side {
                        let values = &plane.data[(site.0 + down - radius) * plane.cols + site.1 - radius..][..side];
                        for across in 0..side {
                            patch[(down * side + across) * image.len() + channel] = values[across];
                        }
                    }
                }
            } else if frame.contains(site.0, site.1) {
                patch::gather(image, site, radius, patch);
            } else {
                continue;
            }
            let now = self.call(image, patch);
            for (change, amount) in changes.iter_mut().zip(amounts) {
                match inside {
                    true => patch[(row * side + col) * image.len() + pixel.channel] = value + amount,
                    false => patch::set(image, site, radius, pixel, value + amount, patch),
                }
                *change += self.call(image, patch) - now;
            }
        }
        changes
    }
}

impl Prior for Compiled {
    fn radius(&self) -> usize {
        self.radius
    }

    fn add_changes(&self, image: &[Plane], pixels: &[Pixel], step: f32, changes: &mut [[f32; 2]]) -> Result<()> {
        with_patch!(self, |image, radius, patch| {
            for (&pixel, change) in pixels.iter().zip(changes) {
                let [up, down] = self.changes((image, radius, patch), &self.read, pixel, [step, -step]);
                patch::check((up + down).is_finite())?;
                *change = [change[0] + self.weight * up, change[1] + self.weight * down];
            }
        });
        Ok(())
    }

    fn deferred_change(&self, image: &[Plane], pixel: Pixel, amount: f32) -> Result<f32> {
        let [change] = with_patch!(self, |image, radius, patch| self.changes(
            (image, radius, patch),
            &self.unread,
            pixel,
            [amount]
        ));
        patch::check(change.is_finite()).map(|()| self.weight * change)
    }

    fn energy(&self, image: &[Plane], part: Rect) -> Result<f64> {
        let (mut patch, mut sum) = (self.blank_patch(image), 0.0);
        for site in part.places() {
            patch::gather(image, site, self.radius, &mut patch);
            sum += f64::from(self.call(image, &patch));
        }
        patch::check(sum.is_finite()).map(|()| f64::from(self.weight) * sum)
    }

    fn adapted(&self, image: &[Plane], random: &mut Random) -> Option<Arc<dyn Prior>> {
        if self.tried {
            return None;
        }
        let (mut patch, mut matters) = (self.blank_patch(image), vec![false; self.read.len()]);
        let mut anywhere = || (random.below(image[0].rows), random.below(image[0].cols));
        for _ in 0..TRIALS {
            patch::gather(image, anywhere(), self.radius, &mut patch);
            let energy = self.call(image, &patch);
            for index in 0..patch.len() {
                // Another value of the same image is one that the function has to accept.
                let own = std::mem::replace(&mut patch[index], image[index % image.len()][anywhere()]);
                matters[index / image.len()] |= self.call(image, &patch) != energy;
                patch[index] = own;
            }
        }
        let side = 2 * self.radius + 1;
        let (read, unread) = self.read.iter().partition(|&&(row, col)| matters[row * side + col]);
        matters.contains(&true).then(|| Arc::new(Self { read, unread, tried: true, ..*self }) as _)
    }
}

#[test]
fn a_read_that_the_trials_missed_still_counts() {
    /// Looks at the pixel to the right only from a value that the image has once.
    unsafe extern "C" fn energy(patch: *const f32, _: c_int) -> f32 {
        // SAFETY: the prior has a radius of one, and the image one channel.
        let patch = unsafe { std::slice::from_raw_parts(patch, 9) };
        patch[4] * patch[4] + if patch[4] == -1.0 { 3.0 * patch[5] } else { 0.0 }
    }
    let mut image = [Plane::from_fn((40, 40), |y, x| (y + x) as f32 / 80.0)];
    // SAFETY: as above.
    let prior = unsafe { Compiled::new(1.0, 1, energy) }.adapted(&image, &mut Random::new(0)).unwrap();
    image[0][(9, 9)] = -1.0;
    let (pixel, whole, mut changes) = (Pixel { channel: 0, y: 9, x: 10 }, Rect::of((40, 40)), [[0.0; 2]]);
    prior.add_changes(&image, &[pixel], 0.25, &mut changes).unwrap();
    let (deferred, before) =
        (prior.deferred_change(&image, pixel, 0.25).unwrap(), prior.energy(&image, whole).unwrap());
    image[0][(9, 10)] += 0.25;
    let change = (prior.energy(&image, whole).unwrap() - before) as f32;
    assert!((deferred - 0.75).abs() < 1e-5 && (changes[0][0] + deferred - change).abs() < 1e-5);
}
