//! A blur of a few pixels vanishes when a large photo is reduced. So where the map shows none, patches are read at a finer
//! scale.

use rayon::prelude::*;

use super::{Map, quantile};
use crate::image::filter::binomial;
use crate::image::{Plane, Rect};
use crate::observe::pyramid::Pyramid;
use crate::runtime::{Progress, Result};

/// One patch of this side speaks for each of so many regions a side. It is at most so many times finer than the map.
const SIDE: usize = 128;
const REGIONS: usize = 4;
const FINER: f32 = 4.0;
/// The map's own reading takes over as the blur grows from the first length to the second, in its own pixels.
const HANDOVER: (f32, f32) = (2.5, 5.0);

impl Map {
    /// For a map that was read at this zoom.
    pub(super) fn look_closer(&mut self, pyramid: &Pyramid, zoom: f32, progress: Progress) -> Result<()> {
        let share = self.length.map(|own| ((HANDOVER.1 - own * zoom) / (HANDOVER.1 - HANDOVER.0)).clamp(0.0, 1.0));
        let (promise, finer) = (binomial(&share.zip(&self.detail, |a, b| a * b)), (FINER * zoom).min(1.0));
        let regions = Rect::of(self.cells()).cells((REGIONS, REGIONS));
        let regions: Vec<Rect> = regions.filter(|&own| own.area() > 0 && share.crop(own).max() > 0.0).collect();
        let read = |region: &Rect| {
            let cell = region.places().max_by(|a, b| promise[*a].total_cmp(&promise[*b])).unwrap_or_default();
            let patch = self.patch_at(cell, SIDE, pyramid.shape_at(finer));
            Self::at_one_scale(&pyramid.plain(finer, patch), finer, progress)
        };
        let patches: Vec<Self> = regions.par_iter().map(read).collect::<Result<_>>()?;
        for (region, mut patch) in regions.into_iter().zip(patches) {
            let weights = patch.weights();
            for (plane, fine) in self.of_the_blur().zip(patch.of_the_blur()) {
                let mut own = plane.crop(region);
                own.blend(&Plane::filled(region.shape(), quantile(fine, &weights, 0.5)), &share.crop(region));
                plane.paste(&own, (region.top as isize, region.left as isize));
            }
        }
        Ok(())
    }
}
