//! The parts of a photo that the map sets apart.

use super::Map;
use crate::image::filter::binomial;
use crate::image::{Mask, Plane, Rect, Shape, pieces};

/// A blur fills the frame if it shows in this share of the cells that tell anything.
const FILLS: f32 = 0.85;
/// A subject has at least so many cells, or no kernel can be found in it.
const LEAST_CELLS: usize = 100;

/// Cells that touch, and that all show a motion.
pub struct Region {
    pub cells: Mask,
    /// The mean length of that motion.
    pub length: f32,
}

impl Map {
    /// Of the cells that tell anything, those in which something is likelier than not. One if none tells anything.
    fn share(&self, probability: &Plane) -> f32 {
        let known: Vec<Shape> = Rect::of(self.cells()).places().filter(|&cell| self.is_known(cell)).collect();
        1.0 - known.iter().filter(|&&cell| probability[cell] <= 0.5).count() as f32 / known.len().max(1) as f32
    }

    /// Whether next to nothing is sharp.
    pub fn is_blurred_all_over(&self) -> bool {
        self.share(&self.blurred) >= FILLS
    }

    /// Whether that is mostly by a motion, as when the camera moved.
    pub fn is_shaken(&self) -> bool {
        self.is_blurred_all_over() && self.share(&self.moving) > 0.5
    }

    /// Those with the most detail first.
    pub fn moving_regions(&self) -> Vec<Region> {
        let sum = |piece: &[Shape], plane: &Plane| piece.iter().map(|&cell| plane[cell]).sum::<f32>();
        let mut all = pieces(binomial(&self.moving).map(|odds| odds > 0.5));
        all.retain(|piece| piece.len() >= LEAST_CELLS);
        all.sort_by(|a, b| sum(b, &self.detail).total_cmp(&sum(a, &self.detail)));
        let region = |piece: &Vec<Shape>| {
            let mut cells = Mask::new(self.cells());
            piece.iter().for_each(|&cell| cells[cell] = true);
            Region { cells, length: sum(piece, &self.motion) / piece.len() as f32 }
        };
        all.iter().map(region).collect()
    }
}
