//! Transfer curves between stored values and linear light, both with white at 1. They are odd functions, so values
//! below black survive the round trip.

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transfer {
    Linear,
    Srgb,
    Power(f32),
}

impl Transfer {
    pub fn is_linear(self) -> bool {
        matches!(self, Self::Linear | Self::Power(1.0))
    }

    #[inline]
    pub fn decode(self, stored: f32) -> f32 {
        match self {
            Self::Linear => stored,
            Self::Srgb if stored.abs() <= 0.04045 => stored / 12.92,
            Self::Srgb => ((stored.abs() + 0.055) / 1.055).powf(2.4).copysign(stored),
            Self::Power(gamma) => stored.abs().powf(gamma).copysign(stored),
        }
    }

    #[inline]
    pub fn encode(self, light: f32) -> f32 {
        match self {
            Self::Linear => light,
            Self::Srgb if light.abs() <= 0.003_130_8 => light * 12.92,
            Self::Srgb => (1.055 * light.abs().powf(1.0 / 2.4) - 0.055).copysign(light),
            Self::Power(gamma) => light.abs().powf(1.0 / gamma).copysign(light),
        }
    }
}
