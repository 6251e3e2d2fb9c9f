//! The parts of a photo that the map sets apart.

use super::{Map, SHARPEST_SHARE, quantile};
use crate::image::filter::binomial;
use crate::image::{Mask, Plane, Rect, Shape, pieces};

/// A blur fills the frame if it shows in this share of the cells that tell anything.
const FILLS: f32 = 0.85;
/// A subject has at least so many cells, or no kernel can be found in it.
const LEAST_CELLS: usize = 48;

/// Cells that touch, and that all show a motion.
pub struct Region {
    pub cells: Mask,
    /// The median length of that motion.
    pub length: f32,
}

impl Map {
    /// Whether next to nothing is sharp.
    pub fn is_blurred_all_over(&self) -> bool {
        quantile(&self.blurred, &self.weights(), 1.0 - FILLS) > 0.5
    }

    /// Whether most of it has more motion than defocus.
    pub fn is_mostly_motion(&self) -> bool {
        quantile(&self.motion.zip(&self.defocus, |motion, defocus| motion - defocus), &self.weights(), 0.5) > 0.0
    }

    /// Those with the most detail first.
    pub fn moving_regions(&self) -> Vec<Region> {
        let detail = |piece: &[Shape]| piece.iter().map(|&cell| self.detail[cell]).sum::<f32>();
        let (mut all, weights) = (pieces(binomial(&self.moving).map(|odds| odds > 0.5)), self.weights());
        all.retain(|piece| piece.len() >= LEAST_CELLS);
        all.sort_by(|a, b| detail(b).total_cmp(&detail(a)));
        let region = |piece: &Vec<Shape>| {
            let mut cells = Mask::new(self.cells());
            piece.iter().for_each(|&cell| cells[cell] = true);
            Region { length: quantile(&self.motion, &weights.zip(&cells.to_plane(), |a, b| a * b), 0.5), cells }
        };
        all.iter().map(region).collect()
    }

    /// One at the middle, and next to nothing at the edges.
    pub fn centrality(&self) -> Plane {
        let ((rows, cols), off) = (self.cells(), |at: usize, length: usize| (2 * at + 1) as f32 / length as f32 - 1.0);
        Plane::from_fn((rows, cols), |y, x| (-3.0 * (off(y, rows).powi(2) + off(x, cols).powi(2))).exp())
    }

    /// That of a subject which is blurred: of such places near the middle, it is among the nearest to focus.
    pub fn subject_defocus(&self) -> f32 {
        let weights = self.weights().zip(&self.centrality(), |a, b| a * b).zip(&self.blurred, |a, b| a * b);
        quantile(&self.defocus, &weights, SHARPEST_SHARE)
    }

    /// The length of the subject's blur: that near the middle, or that of the chief thing that moved if it is longer.
    pub fn subject_length(&self) -> f32 {
        let central = quantile(&self.length, &self.weights().zip(&self.centrality(), |a, b| a * b), 0.5);
        self.moving_regions().first().map_or(central, |region| central.max(region.length))
    }

    /// The cell around which most is blurred, of those that have a share.
    pub fn most_blurred(&self, share: &Plane) -> Shape {
        let amount = self.weights().zip(&self.blurred, |a, b| a * b).zip(&self.detail, |a, b| a * b);
        let amount = binomial(&binomial(&amount.zip(share, |a, b| a * b)));
        Rect::of(self.cells()).places().max_by(|a, b| amount[*a].total_cmp(&amount[*b])).unwrap_or_default()
    }

    /// As if nothing showed in the other cells.
    pub fn confine(&mut self, cells: &Mask) {
        for plane in [&mut self.detail, &mut self.moving] {
            plane.update(cells, |own, is_kept| if is_kept { own } else { 0.0 });
        }
    }

    /// The map of the rectangle around a region, with nothing but that in it.
    pub fn of_region(&self, region: &Region) -> Self {
        let (mut map, bounds) = (self.clone(), region.cells.bounds().unwrap_or(Rect::of(self.cells())));
        map.confine(&region.cells);
        map.planes().into_iter().for_each(|plane| *plane = plane.crop(bounds));
        map
    }
}
