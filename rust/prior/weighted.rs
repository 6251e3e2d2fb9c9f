//! From the energy of one site to a whole prior, with one pixel in each lane of a register.

use std::sync::Arc;

use pulp::Simd;
use rayon::prelude::*;

use super::site::{Around, MAX_RADIUS, Offset};
use super::{MAX_CHANNELS, Pixel, Prior, Site, SiteEnergy};
use crate::image::{Plane, Rect};
use crate::runtime::simd::{WIDEST_LANES, indicator, lanes_of};
use crate::runtime::{Lanes, Random, Result};
use crate::{with_simd, with_widest_simd};

struct Weighted<E> {
    weight: f32,
    site: E,
}

pub fn weighted(weight: f32, site: impl SiteEnergy) -> Arc<dyn Prior> {
    Arc::new(Weighted { weight, site })
}

/// A short list that can be worked out at compile time.
struct Offsets([Offset; (4 * MAX_RADIUS + 1).pow(2)], usize);

impl Offsets {
    /// All that is read by the sites that read offset zero.
    const fn seen_through(reads: &[Offset]) -> Self {
        let (mut seen, mut pair) = (Self([(0, 0); _], 0), 0);
        while pair < reads.len().pow(2) {
            let (read, site) = (reads[pair / reads.len()], reads[pair % reads.len()]);
            let (offset, mut index) = ((read.0 - site.0, read.1 - site.1), 0);
            while index < seen.1 && !(seen.0[index].0 == offset.0 && seen.0[index].1 == offset.1) {
                index += 1;
            }
            if index == seen.1 {
                (seen.0[index], seen.1) = (offset, index + 1);
            }
            pair += 1;
        }
        seen
    }
}

impl<E: SiteEnergy> Weighted<E> {
    const RADIUS: usize = {
        let (mut radius, mut index) = (0, 0);
        while index < E::READS.len() {
            let (down, across) = (E::READS[index].0.unsigned_abs(), E::READS[index].1.unsigned_abs());
            let further = if down > across { down } else { across };
            radius = if further > radius { further } else { radius };
            index += 1;
        }
        assert!(radius <= MAX_RADIUS, "raise MAX_RADIUS");
        radius
    };
    const SEEN: Offsets = Offsets::seen_through(E::READS);

    /// The plane that fills one channel of a site's view: a prior that is not joint sees only the pixel's own.
    #[inline(always)]
    fn source(channel: usize, pixel: Pixel) -> usize {
        if E::JOINT { channel } else { pixel.channel }
    }

    /// The changes for a step up and a step down.
    ///
    /// # Safety
    /// The planes must have one shape, and each pixel must be at least twice the radius from its edge.
    #[inline(always)]
    unsafe fn inside<S: Simd>(
        &self,
        simd: S,
        around: &mut [Around<S>],
        image: &[Plane],
        pixels: &[Pixel],
        step: f32,
    ) -> [Lanes<S>; 2] {
        let cols = image[0].cols;
        for (channel, around) in around.iter_mut().enumerate() {
            let mut centres = [std::ptr::null::<f32>(); WIDEST_LANES];
            for (centre, &pixel) in centres.iter_mut().zip(&pixels[..S::F32_LANES]) {
                *centre = image[Self::source(channel, pixel)].data.as_ptr().wrapping_add(pixel.y * cols + pixel.x);
            }
            for &(down, across) in &Self::SEEN.0[..Self::SEEN.1] {
                let offset = down * cols as isize + across;
                // SAFETY: no offset is longer than twice the radius, and the caller vouches for that much room.
                *around.value((down, across)) = Lanes::from_fn(simd, |lane| unsafe { *centres[lane].offset(offset) });
            }
        }
        let mut energies = [Lanes::splat(simd, 0.0); 3];
        for (energy, shift) in energies.iter_mut().zip([0.0, step, -2.0 * step]) {
            for (channel, around) in around.iter_mut().enumerate() {
                let moves = |lane: usize| indicator(!E::JOINT || channel == pixels[lane].channel);
                *around.value((0, 0)) += Lanes::from_fn(simd, moves) * shift;
            }
            for &(down, across) in E::READS {
                *energy += self.site.energy(Site::new(around, (-down, -across)));
            }
        }
        [energies[1] - energies[0], energies[2] - energies[0]]
    }

    /// The same anywhere, for as many pixels as there are lanes, or fewer. At the edge some sites are missing, and
    /// others see the pixel more than once.
    #[inline(always)]
    fn anywhere<S: Simd>(
        &self,
        simd: S,
        around: &mut [Around<S>],
        image: &[Plane],
        pixels: &[Pixel],
        step: f32,
    ) -> [Lanes<S>; 2] {
        let (radius, frame) = (Self::RADIUS as isize, Rect::of(image[0].shape()));
        let mut moves = [Around::new(simd); MAX_CHANNELS];
        let mut exists = Around::new(simd);
        for (lane, &pixel) in pixels.iter().enumerate() {
            for down in -2 * radius..2 * radius + 1 {
                for across in -2 * radius..2 * radius + 1 {
                    let wanted = (pixel.y.wrapping_add_signed(down), pixel.x.wrapping_add_signed(across));
                    exists.value((down, across)).as_mut_slice()[lane] = indicator(frame.contains(wanted.0, wanted.1));
                    let y = pixel.y.saturating_add_signed(down).min(frame.rows - 1);
                    let x = pixel.x.saturating_add_signed(across).min(frame.cols - 1);
                    for (index, (around, moves)) in around.iter_mut().zip(&mut moves).enumerate() {
                        let channel = Self::source(index, pixel);
                        around.value((down, across)).as_mut_slice()[lane] = image[channel][(y, x)];
                        moves.value((down, across)).as_mut_slice()[lane] = indicator(Pixel { channel, y, x } == pixel);
                    }
                }
            }
        }
        let mut energies = [Lanes::splat(simd, 0.0); 3];
        for (energy, shift) in energies.iter_mut().zip([0.0, step, -2.0 * step]) {
            for (around, moves) in around.iter_mut().zip(&moves) {
                around.add_scaled(moves, shift);
            }
            for down in -radius..radius + 1 {
                for across in -radius..radius + 1 {
                    *energy += self.site.energy(Site::new(around, (down, across))) * *exists.value((down, across));
                }
            }
        }
        [energies[1] - energies[0], energies[2] - energies[0]]
    }

    /// The energy of the sites in one row of `part`.
    #[inline(always)]
    fn row_energy<S: Simd>(&self, simd: S, image: &[Plane], part: Rect, y: usize) -> f64 {
        let together = if E::JOINT { image.len() } else { 1 };
        let (mut around, mut sum) = (vec![Around::new(simd); together], 0.0);
        for planes in image.chunks(together) {
            for x in part.xs().step_by(S::F32_LANES) {
                for (around, plane) in around.iter_mut().zip(planes) {
                    for &(down, across) in E::READS {
                        *around.value((down, across)) =
                            Lanes::from_fn(simd, |lane| plane.clamped(y as isize + down, (x + lane) as isize + across));
                    }
                }
                let energies = self.site.energy(Site::new(&around, (0, 0)));
                sum += energies.as_slice().iter().take(part.xs().end - x).map(|&energy| f64::from(energy)).sum::<f64>();
            }
        }
        sum
    }
}

impl<E: SiteEnergy> Prior for Weighted<E> {
    fn radius(&self) -> usize {
        Self::RADIUS
    }

    fn add_changes(&self, image: &[Plane], pixels: &[Pixel], step: f32, changes: &mut [[f32; 2]]) -> Result<()> {
        let (margin, (rows, cols)) = (2 * Self::RADIUS, image[0].shape());
        assert!(image.iter().all(|plane| plane.cols == cols && plane.data.len() == rows * cols));
        let inner = Rect::new((margin, margin), (rows.saturating_sub(2 * margin), cols.saturating_sub(2 * margin)));
        let is_wide = pixels.len() >= WIDEST_LANES;
        with_widest_simd!(is_wide, |simd| {
            let lanes = lanes_of(simd);
            let around: &mut [Around<_>] = match E::JOINT {
                true => &mut [Around::new(simd); MAX_CHANNELS][..image.len()],
                false => &mut [Around::new(simd)],
            };
            let stand_in = Pixel { channel: 0, y: margin, x: margin };
            let mut near_edge = Vec::new();
            for (group, own) in pixels.chunks(lanes).enumerate() {
                let mut padded = [stand_in; WIDEST_LANES];
                let mut weights = [0.0; WIDEST_LANES];
                for (lane, &pixel) in own.iter().enumerate() {
                    match inner.contains(pixel.y, pixel.x) {
                        true => (padded[lane], weights[lane]) = (pixel, self.weight),
                        false => near_edge.push(group * lanes + lane),
                    }
                }
                if inner.area() > 0 {
                    // SAFETY: the shapes and the places have just been checked.
                    let [up, down] = unsafe { self.inside(simd, around, image, &padded[..lanes], step) };
                    for (lane, change) in changes[group * lanes..][..own.len()].iter_mut().enumerate() {
                        *change = [
                            change[0] + weights[lane] * up.as_slice()[lane],
                            change[1] + weights[lane] * down.as_slice()[lane],
                        ];
                    }
                }
            }
            for indices in near_edge.chunks(lanes) {
                let own: Vec<Pixel> = indices.iter().map(|&index| pixels[index]).collect();
                let [up, down] = self.anywhere(simd, around, image, &own, step);
                for ((&index, up), down) in indices.iter().zip(up.as_slice()).zip(down.as_slice()) {
                    changes[index] = [changes[index][0] + self.weight * up, changes[index][1] + self.weight * down];
                }
            }
        });
        Ok(())
    }

    fn energy(&self, image: &[Plane], part: Rect) -> Result<f64> {
        let row = |y: usize| with_simd!(|simd| self.row_energy(simd, image, part, y));
        let rows: Vec<f64> = part.ys().into_par_iter().map(row).collect();
        Ok(f64::from(self.weight) * rows.iter().sum::<f64>())
    }

    fn adapted(&self, image: &[Plane], random: &mut Random) -> Option<Arc<dyn Prior>> {
        self.site.adapted(image, random).map(|site| weighted(self.weight, site))
    }
}
