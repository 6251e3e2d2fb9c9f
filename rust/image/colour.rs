//! Colour bases.

use super::Plane;
use crate::runtime::simd::add_scaled;
use crate::vectorized;

/// An orthonormal basis of brightness and two colour differences, so white noise stays white.
const OPPONENT: [[f32; 3]; 3] = {
    let (third, half, sixth) = (0.577_350_26, std::f32::consts::FRAC_1_SQRT_2, 0.408_248_3);
    [[third, third, third], [half, 0.0, -half], [sixth, -2.0 * sixth, sixth]]
};

fn mix(channels: &[Plane], weight: impl Fn(usize) -> f32 + Sync) -> Plane {
    Plane::from_rows(channels[0].shape(), |y, row| {
        vectorized! {
            for (index, channel) in channels.iter().enumerate() {
                add_scaled(row, channel.row(y), weight(index));
            }
        }
    })
}

/// The mean of the channels.
pub fn grey(channels: &[Plane]) -> Plane {
    mix(channels, |_| 1.0 / channels.len() as f32)
}

/// RGB as brightness and two colour differences. Other images stay as they are.
pub fn to_opponent(channels: &[Plane]) -> Vec<Plane> {
    if channels.len() == 3 {
        (0..3).map(|out| mix(channels, |c| OPPONENT[out][c])).collect()
    } else {
        channels.to_vec()
    }
}

pub fn from_opponent(channels: Vec<Plane>) -> Vec<Plane> {
    if channels.len() == 3 { (0..3).map(|out| mix(&channels, |c| OPPONENT[c][out])).collect() } else { channels }
}
