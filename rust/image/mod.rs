//! Planes of pixels, and what is done to them without a model of blur.

mod colour;
pub mod differences;
mod fill;
pub mod filter;
mod grid;
mod raster;
mod rect;
mod regions;
mod resample;
mod statistics;
#[cfg(test)]
pub mod testing;
mod transfer;
mod turn;

pub use colour::{from_opponent, grey, to_opponent};
pub use fill::{extend_periodic, extend_without_kinks, inpaint};
pub use grid::{Grid, Mask, Plane};
pub use raster::Raster;
pub use rect::Rect;
pub use regions::pieces;
pub use resample::{Interpolation, nearest, resize, resize_part, scaled};
pub use statistics::{contrast, noise_level, quantile, quantile_of, samples};
pub use transfer::Transfer;
pub use turn::Turn;

/// Rows and columns.
pub type Shape = (usize, usize);
