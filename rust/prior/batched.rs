//! A user's prior that is dear to call, and so is shown many patches at once.

use super::{Pixel, Prior, patch};
use crate::image::{Plane, Rect};
use crate::runtime::Result;

/// The most patch values handed over in one call.
const CALL_VALUES: usize = 1 << 20;

/// Takes patches, their side and their channels, and writes one energy for each.
pub type BatchFunction = Box<dyn Fn(&[f32], usize, usize, &mut [f32]) -> Result<()> + Send + Sync>;

pub struct Batched {
    pub weight: f32,
    pub radius: usize,
    pub function: BatchFunction,
}

impl Batched {
    fn patch_length(&self, image: &[Plane]) -> usize {
        (2 * self.radius + 1).pow(2) * image.len()
    }

    fn evaluate(&self, image: &[Plane], patches: &[f32]) -> Result<Vec<f32>> {
        let mut energies = vec![0.0; patches.len() / self.patch_length(image)];
        (self.function)(patches, 2 * self.radius + 1, image.len(), &mut energies)?;
        patch::check(energies.iter().fold(true, |finite, energy| finite & energy.is_finite())).map(|()| energies)
    }
}

/// Appends the patch of each site that holds a pixel three times: as it is, after a step up, and after a step down.
#[inline(always)]
fn add_variants(image: &[Plane], radius: usize, pixel: Pixel, step: f32, out: &mut Vec<f32>) {
    let (sites, length) = (patch::sites(image, pixel, radius), (2 * radius + 1).pow(2) * image.len());
    let (start, value) = (out.len(), image[pixel.channel][(pixel.y, pixel.x)]);
    out.resize(start + 3 * length * sites.area(), 0.0);
    for (site, variants) in sites.places().zip(out[start..].chunks_exact_mut(3 * length)) {
        let (now, moved) = variants.split_at_mut(length);
        patch::gather(image, site, radius, now);
        for (moved, step) in moved.chunks_exact_mut(length).zip([step, -step]) {
            moved.copy_from_slice(now);
            patch::set(image, site, radius, pixel, value + step, moved);
        }
    }
}

impl Prior for Batched {
    fn radius(&self) -> usize {
        self.radius
    }

    fn add_changes(&self, image: &[Plane], pixels: &[Pixel], step: f32, changes: &mut [[f32; 2]]) -> Result<()> {
        let each = 3 * (2 * self.radius + 1).pow(2) * self.patch_length(image);
        let at_once = CALL_VALUES.div_ceil(each);
        for (pixels, changes) in pixels.chunks(at_once).zip(changes.chunks_mut(at_once)) {
            let mut patches = Vec::with_capacity(each * pixels.len());
            for &pixel in pixels {
                // The usual sizes get code of their own, in which the copies have fixed lengths.
                match (self.radius, image.len()) {
                    (1, 1) => add_variants(&image[..1], 1, pixel, step, &mut patches),
                    (1, 3) => add_variants(&image[..3], 1, pixel, step, &mut patches),
                    _ => add_variants(image, self.radius, pixel, step, &mut patches),
                }
            }
            let energies = self.evaluate(image, &patches)?;
            let mut sites = energies.as_chunks().0.iter();
            for (&pixel, change) in pixels.iter().zip(changes) {
                for [now, up, down] in sites.by_ref().take(patch::sites(image, pixel, self.radius).area()) {
                    *change = [change[0] + self.weight * (up - now), change[1] + self.weight * (down - now)];
                }
            }
        }
        Ok(())
    }

    fn energy(&self, image: &[Plane], part: Rect) -> Result<f64> {
        let (length, mut sites, mut sum) = (self.patch_length(image), part.places(), 0.0);
        for first in (0..part.area()).step_by(CALL_VALUES.div_ceil(length)) {
            let mut patches = vec![0.0; length * CALL_VALUES.div_ceil(length).min(part.area() - first)];
            for (out, site) in patches.chunks_exact_mut(length).zip(&mut sites) {
                patch::gather(image, site, self.radius, out);
            }
            sum += self.evaluate(image, &patches)?.into_iter().map(f64::from).sum::<f64>();
        }
        Ok(f64::from(self.weight) * sum)
    }

    fn wants_batches(&self) -> bool {
        true
    }
}
