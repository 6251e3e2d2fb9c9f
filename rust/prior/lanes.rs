//! Arithmetic on the variants of a site, side by side in one register.

use std::f32::consts::LN_2;

use pulp::cast;
use wide::{CmpGt, f32x4, i32x4};

/// A value as it is, after a step up, and after a step down. The fourth lane is spare.
pub type Lanes = f32x4;

/// `base` to the power of `exponent`, for `base >= 0`, to about five digits and several times faster than `powf`.
#[inline(always)]
pub fn power(base: Lanes, exponent: f32) -> Lanes {
    const ROOT_HALF_BITS: i32 = 0x3f35_04f3;
    if exponent == 1.0 {
        return base;
    }
    if exponent == 0.5 {
        return base.sqrt();
    }
    // base = 2^octave · m, with m between √½ and √2, where ln m = 2 atanh((m - 1) / (m + 1)) converges fast.
    let bits: i32x4 = cast(base);
    let octave: i32x4 = (bits - i32x4::splat(ROOT_HALF_BITS)) >> 23;
    let m: Lanes = cast::<i32x4, _>(bits - (octave << 23));
    let t = (m - 1.0) / (m + 1.0);
    let square = t * t;
    let log2 = octave.round_float() + t * (2.0 / LN_2 + square * (2.0 / 3.0 / LN_2 + square * (0.4 / LN_2)));
    let scaled = (log2 * exponent).fast_max(Lanes::splat(-120.0)).fast_min(Lanes::splat(120.0));
    let whole = scaled.fast_round_int();
    let f = (scaled - whole.round_float()) * LN_2;
    let square = f * f;
    let exp = (1.0 + f) + square * ((0.5 + f * (1.0 / 6.0)) + square * (1.0 / 24.0 + f * (1.0 / 120.0)));
    cast::<i32x4, Lanes>(cast::<_, i32x4>(exp) + (whole << 23)) & base.cmp_gt(Lanes::splat(f32::MIN_POSITIVE))
}

#[test]
fn power_is_close_to_powf() {
    for exponent in [0.05, 0.3, 0.4, 0.5, 0.8, 1.0, 2.0] {
        for base in (0..300).map(|index| 1e-9 * 1.1f32.powi(index)).chain([0.0]) {
            let (fast, exact) = (power(Lanes::splat(base), exponent).to_array()[0], base.powf(exponent));
            assert!((fast - exact).abs() <= 2e-5 * exact, "{base}^{exponent} is {exact}, not {fast}");
        }
    }
}
