//! The codes in which the trained parts see light. `training/light.py` is the same.
//!
//! Up to white a code is the stored value. Above it, it is the logarithm of the light, so that a highlight stays in range.

use std::f32::consts::LN_2;

use pulp::Scalar;

use crate::runtime::Lanes;

/// sRGB's offset. It also keeps black above zero, which a multiplicative solver needs.
const OFFSET: f32 = 0.055;
/// Octaves of light for each unit of code above white.
const OCTAVES: f32 = 4.0 / LN_2;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Curve {
    /// The blur acted on the values as they are.
    Linear,
    /// It acted on light, which a camera then gamma-encoded about as sRGB does.
    Gamma,
}

#[inline(always)]
fn log2(value: f32) -> f32 {
    Lanes::splat(Scalar, value).log2().values
}

#[inline(always)]
fn exp2(value: f32) -> f32 {
    Lanes::splat(Scalar, value).exp2().values
}

impl Curve {
    pub const DARKEST: f32 = -0.05;
    pub const BRIGHTEST: f32 = 2.5;
    /// Compression leaves a clipped pixel anywhere above this code.
    pub const CLIPPED: f32 = 0.96;

    #[inline(always)]
    pub fn power(self) -> f32 {
        if self == Self::Gamma { 2.4 } else { 1.0 }
    }

    #[inline(always)]
    pub fn light(self, code: f32) -> f32 {
        let code = code.clamp(Self::DARKEST, Self::BRIGHTEST);
        exp2(self.power() * log2((code.min(1.0) + OFFSET) / (1.0 + OFFSET)) + OCTAVES * (code - 1.0).max(0.0))
    }

    #[inline(always)]
    pub fn code(self, light: f32) -> f32 {
        let octaves = log2(light.max(1e-6));
        exp2(octaves.min(0.0) / self.power()) * (1.0 + OFFSET) - OFFSET + octaves.max(0.0) / OCTAVES
    }

    /// The value that a file without a limit would store for a code.
    #[inline(always)]
    pub fn stored(self, code: f32) -> f32 {
        code.min(1.0) + (1.0 + OFFSET) * (exp2(OCTAVES * (code - 1.0).max(0.0) / self.power()) - 1.0)
    }
}

#[test]
fn codes_survive_the_round_trip_and_follow_srgb() {
    for code in (0..250).map(|index| index as f32 / 100.0) {
        for curve in [Curve::Linear, Curve::Gamma] {
            assert!((curve.code(curve.light(code)) - code).abs() < 1e-4);
        }
        let light = crate::image::Transfer::Srgb.decode(Curve::Gamma.stored(code));
        assert!((light - Curve::Gamma.light(code)).abs() < 1e-3 * light.max(1.0));
    }
}
