//! A prior given as a function of patches.

use super::{Pixel, Prior};
use crate::image::{Plane, Rect};
use crate::runtime::{Error, Result};

/// The most patch values handed over in one call.
const CALL_VALUES: usize = 1 << 20;

pub trait PatchEnergy: Send + Sync {
    /// See [`Prior::wants_batches`].
    const BATCHES: bool;

    /// Writes one energy for each patch. A patch is `side × side × channels` values, in that order.
    fn energies(&self, patches: &[f32], side: usize, channels: usize, out: &mut [f32]) -> Result<()>;
}

pub struct Custom<F> {
    pub weight: f32,
    pub radius: usize,
    pub function: F,
}

thread_local! {
    static BUFFERS: std::cell::Cell<[Vec<f32>; 3]> = const { std::cell::Cell::new([Vec::new(), Vec::new(), Vec::new()]) };
}

/// Appends the pixels within `reach` of a place, channels innermost, with the edge repeated.
#[inline(always)]
fn gather(image: &[Plane], y: usize, x: usize, reach: usize, out: &mut Vec<f32>) {
    let (start, side, (rows, cols)) = (out.len(), 2 * reach + 1, image[0].shape());
    out.resize(start + side * side * image.len(), 0.0);
    for (down, line) in out[start..].chunks_exact_mut(side * image.len()).enumerate() {
        for (channel, plane) in image.iter().enumerate() {
            let row = plane.row((y + down).saturating_sub(reach).min(rows - 1));
            for across in 0..side {
                line[across * image.len() + channel] = row[(x + across).saturating_sub(reach).min(cols - 1)];
            }
        }
    }
}

impl<F: PatchEnergy> Custom<F> {
    fn evaluate(&self, patches: &[f32], channels: usize, energies: &mut Vec<f32>) -> Result<()> {
        let side = 2 * self.radius + 1;
        energies.resize(patches.len() / (side * side * channels), 0.0);
        self.function.energies(patches, side, channels, energies)?;
        if energies.iter().fold(true, |finite, energy| finite & energy.is_finite()) {
            return Ok(());
        }
        Err(Error::Invalid("the energy function of a Custom prior returned NaN or an infinite value".into()))
    }

    /// The sites that read a pixel.
    fn sites(&self, image: &[Plane], pixel: Pixel) -> Rect {
        Rect::new((pixel.y, pixel.x), (1, 1)).grown((self.radius, self.radius), image[0].shape())
    }

    /// Appends the patches of those sites three times: as they are, after a step up, and after a step down.
    #[inline(always)]
    fn add_variants(
        &self,
        image: &[Plane],
        radius: usize,
        pixel: Pixel,
        step: f32,
        around: &mut Vec<f32>,
        out: &mut Vec<f32>,
    ) {
        let (channels, side, wide) = (image.len(), 2 * radius + 1, 4 * radius + 1);
        around.clear();
        gather(image, pixel.y, pixel.x, 2 * radius, around);
        let (sites, start) = (self.sites(image, pixel), out.len());
        for y in sites.ys() {
            for x in sites.xs() {
                let corner = (y + radius - pixel.y) * wide + x + radius - pixel.x;
                for down in 0..side {
                    out.extend_from_slice(&around[(corner + down * wide) * channels..][..side * channels]);
                }
            }
        }
        let length = out.len() - start;
        out.extend_from_within(start..);
        out.extend_from_within(start..start + length);
        let (up, down) = out[start + length..].split_at_mut(length);
        // At the image's edge a patch holds the pixel more than once.
        let copies = |at: usize, site: usize, limit: usize| {
            let own = at + radius - site;
            (if at == 0 { 0 } else { own })..(if at + 1 == limit { side } else { own + 1 })
        };
        let mut patch = 0;
        for y in sites.ys() {
            for x in sites.xs() {
                for row in copies(pixel.y, y, image[0].rows) {
                    for col in copies(pixel.x, x, image[0].cols) {
                        let index = patch + (row * side + col) * channels + pixel.channel;
                        up[index] += step;
                        down[index] -= step;
                    }
                }
                patch += side * side * channels;
            }
        }
    }
}

impl<F: PatchEnergy> Prior for Custom<F> {
    fn radius(&self) -> usize {
        self.radius
    }

    fn add_changes(&self, image: &[Plane], pixels: &[Pixel], step: f32, changes: &mut [[f32; 2]]) -> Result<()> {
        let [mut around, mut patches, mut energies] = BUFFERS.take();
        let at_once = CALL_VALUES.div_ceil(3 * (2 * self.radius + 1).pow(4) * image.len());
        for (pixels, changes) in pixels.chunks(at_once).zip(changes.chunks_mut(at_once)) {
            patches.clear();
            for &pixel in pixels {
                // The usual sizes get code of their own, in which the copies have fixed lengths.
                match (self.radius, image.len()) {
                    (1, 1) => self.add_variants(&image[..1], 1, pixel, step, &mut around, &mut patches),
                    (1, 3) => self.add_variants(&image[..3], 1, pixel, step, &mut around, &mut patches),
                    _ => self.add_variants(image, self.radius, pixel, step, &mut around, &mut patches),
                }
            }
            self.evaluate(&patches, image.len(), &mut energies)?;
            let mut rest = &energies[..];
            for (&pixel, change) in pixels.iter().zip(changes) {
                let count = self.sites(image, pixel).area();
                for (sign, change) in change.iter_mut().enumerate() {
                    let after = &rest[(sign + 1) * count..][..count];
                    *change += self.weight * after.iter().zip(rest).map(|(after, before)| after - before).sum::<f32>();
                }
                rest = &rest[3 * count..];
            }
        }
        BUFFERS.set([around, patches, energies]);
        Ok(())
    }

    fn energy(&self, image: &[Plane], part: Rect) -> Result<f64> {
        let (mut patches, mut energies, mut sum) = (Vec::new(), Vec::new(), 0.0);
        for (index, (y, x)) in part.places().enumerate() {
            gather(image, y, x, self.radius, &mut patches);
            if patches.len() >= CALL_VALUES || index + 1 == part.area() {
                self.evaluate(&patches, image.len(), &mut energies)?;
                sum += energies.iter().map(|&energy| f64::from(energy)).sum::<f64>();
                patches.clear();
            }
        }
        Ok(f64::from(self.weight) * sum)
    }

    fn wants_batches(&self) -> bool {
        F::BATCHES
    }
}
