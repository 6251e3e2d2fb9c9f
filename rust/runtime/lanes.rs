//! A register of numbers, with the arithmetic of one number.

use std::f32::consts::{LN_2, LOG2_E};
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use pulp::Simd;

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd> {
    pub simd: S,
    pub values: S::f32s,
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn new(simd: S, values: S::f32s) -> Self {
        Self { simd, values }
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self::new(simd, simd.splat_f32s(value))
    }

    /// The first `S::F32_LANES` values.
    #[inline(always)]
    pub fn load(simd: S, values: &[f32]) -> Self {
        Self::new(simd, S::as_simd_f32s(&values[..S::F32_LANES]).0[0])
    }

    #[inline(always)]
    pub fn store(self, out: &mut [f32]) {
        S::as_mut_simd_f32s(&mut out[..S::F32_LANES]).0[0] = self.values;
    }

    #[inline(always)]
    pub fn from_fn(simd: S, value: impl Fn(usize) -> f32) -> Self {
        let mut lanes = Self::splat(simd, 0.0);
        for (lane, out) in lanes.as_mut_slice().iter_mut().enumerate() {
            *out = value(lane);
        }
        lanes
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[f32] {
        pulp::bytemuck::cast_slice(std::slice::from_ref(&self.values))
    }

    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [f32] {
        pulp::bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.values))
    }

    #[inline(always)]
    pub fn with(self, values: S::f32s) -> Self {
        Self { values, ..self }
    }

    #[inline(always)]
    pub fn constant(self, value: f32) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.simd.reduce_sum_f32s(self.values)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.abs_f32s(self.values))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f32s(self.values))
    }

    /// `1 / √self`, to six digits. AVX2 has an estimate, which with a step of Newton's is quicker than its divider.
    #[inline(always)]
    pub fn inverse_root(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(own) = (&self as &dyn std::any::Any).downcast_ref::<Lanes<pulp::x86::V3>>() {
            let estimate = own.with(own.simd.approx_reciprocal_sqrt_f32x8(own.values));
            let estimate = Self::load(self.simd, estimate.as_slice());
            return (self * estimate).mul_add(estimate, -3.0) * (estimate * -0.5);
        }
        self.constant(1.0) / self.sqrt()
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f32s(self.values, other.values))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f32s(self.values, other.values))
    }

    #[inline(always)]
    pub fn copysign(self, sign: Self) -> Self {
        let sign = self.simd.and_f32s(sign.values, self.constant(-0.0).values);
        self.with(self.simd.or_f32s(self.abs().values, sign))
    }

    /// Zero where `measure` is below `least`.
    #[inline(always)]
    pub fn kept_if(self, measure: Self, least: f32) -> Self {
        let kept = self.simd.greater_than_or_equal_f32s(measure.values, self.constant(least).values);
        self.with(self.simd.select_f32s(kept, self.values, self.constant(0.0).values))
    }

    /// `self * factor + term`.
    #[inline(always)]
    pub fn fused(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.mul_add_e_f32s(self.values, factor.values, term.values))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: f32) -> Self {
        self.fused(factor, self.constant(term))
    }

    /// For values of zero or more, to about five digits and many times faster than `powf`.
    #[inline(always)]
    pub fn power(self, exponent: f32) -> Self {
        if exponent == 1.0 {
            return self;
        }
        if exponent == 0.5 {
            return self.sqrt();
        }
        let power = (self.log2() * exponent).max(self.constant(-120.0)).min(self.constant(120.0)).exp2();
        power.kept_if(self, f32::MIN_POSITIVE)
    }

    /// A value is `2^octave · m`, with `m` between √½ and √2, where `ln m = 2 atanh((m - 1) / (m + 1))` converges fast.
    #[inline(always)]
    pub fn log2(self) -> Self {
        const ROOT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
        let simd = self.simd;
        let bits = simd.add_u32s(simd.transmute_u32s_f32s(self.values), simd.splat_u32s(1f32.to_bits() - ROOT_HALF));
        let octave = simd.wrapping_dyn_shr_u32s(bits, simd.splat_u32s(MANTISSA_BITS));
        let octave = self.with(simd.transmute_f32s_u32s(simd.add_u32s(octave, simd.splat_u32s(ROUNDER.to_bits()))));
        let m =
            simd.add_u32s(simd.and_u32s(bits, simd.splat_u32s((1 << MANTISSA_BITS) - 1)), simd.splat_u32s(ROOT_HALF));
        let m = self.with(simd.transmute_f32s_u32s(m));
        let t = (m - 1.0) / (m + 1.0);
        let series = self.constant(0.4 / LN_2).mul_add(t * t, 2.0 / 3.0 / LN_2).mul_add(t * t, 2.0 / LN_2);
        (octave - (ROUNDER + 127.0)) + t * series
    }

    #[inline(always)]
    pub fn exp2(self) -> Self {
        let (simd, rounded) = (self.simd, self + ROUNDER);
        let rest = (self - (rounded - ROUNDER)) * LN_2;
        let mut series = self.constant(1.0 / 120.0);
        for coefficient in [1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
            series = series.mul_add(rest, coefficient);
        }
        let octave =
            simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(rounded.values), simd.splat_u32s(MANTISSA_BITS));
        self.with(simd.transmute_f32s_u32s(simd.add_u32s(simd.transmute_u32s_f32s(series.values), octave)))
    }

    #[inline(always)]
    pub fn sigmoid(self) -> Self {
        let octaves = (self * -LOG2_E).max(self.constant(-60.0)).min(self.constant(60.0));
        self.constant(1.0) / (octaves.exp2() + 1.0)
    }
}

const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
/// A small number added to this is rounded to a whole one, which then stands in the lowest bits of the sum.
const ROUNDER: f32 = (3 << (MANTISSA_BITS - 1)) as f32;

macro_rules! operators {
    ($($trait:ident $name:ident $vector:ident),*) => {$(
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                self.with(self.simd.$vector(self.values, other.values))
            }
        }

        impl<S: Simd> $trait<f32> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: f32) -> Self {
                self.$name(self.constant(other))
            }
        }
    )*};
}

operators!(Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);

impl<S: Simd> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

#[test]
fn power_is_close_to_powf() {
    for exponent in [-0.75, 0.05, 0.3, 0.4, 0.5, 0.8, 1.0, 2.0] {
        for base in (0..300).map(|index| 1e-9 * 1.1f32.powi(index)).chain((exponent > 0.0).then_some(0.0)) {
            let fast = crate::with_simd!(|simd| Lanes::splat(simd, base).power(exponent).as_slice()[0]);
            let exact = base.powf(exponent);
            assert!((fast - exact).abs() <= 2e-5 * exact, "{base}^{exponent} is {exact}, not {fast}");
        }
    }
}
