//! The choice of vector instructions, made at run time so that one wheel serves every processor.

use std::sync::atomic::{AtomicBool, Ordering};

use pulp::{Arch, cast};

static SCALAR: AtomicBool = AtomicBool::new(false);

/// Makes later runs take the path of a processor without vector extensions. For tests and benchmarks.
pub fn force_scalar(scalar: bool) {
    SCALAR.store(scalar, Ordering::Relaxed);
}

/// Up to AVX2. Only the code that is written for AVX-512 asks for it.
#[inline(always)]
pub fn arch() -> Arch {
    match if SCALAR.load(Ordering::Relaxed) { Arch::Scalar } else { Arch::new() } {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) => Arch::V3(*simd),
        other => other,
    }
}

#[cfg(target_arch = "x86_64")]
pub fn avx512() -> Option<pulp::x86::V4> {
    pulp::x86::V4::try_new().filter(|_| !SCALAR.load(Ordering::Relaxed))
}

#[cfg(not(target_arch = "x86_64"))]
pub fn avx512() -> Option<pulp::Scalar> {
    None
}

/// The bound makes the closure `FnOnce` itself. Any other kind would be called through a shim that is not inlined,
/// and so would not be compiled for the wider instructions.
#[inline(always)]
pub fn dispatch<T>(work: impl FnOnce() -> T) -> T {
    match arch() {
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => dispatch_to(simd, work),
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(simd) => dispatch_to(simd, work),
        _ => work(),
    }
}

/// The same for an instruction set that has been chosen.
#[inline(always)]
pub fn dispatch_to<T>(simd: impl pulp::Simd, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}

/// Lets a closure that is bound to a name carry `#[inline(always)]`, which only an argument may.
#[inline(always)]
pub fn inlined<F>(closure: F) -> F {
    closure
}

/// Compiles a block of plain loops once for each instruction set, and runs the best that the processor has.
/// Functions called in the block take part only if they are inlined.
#[macro_export]
macro_rules! vectorized {
    ($($body:tt)*) => {
        $crate::runtime::simd::dispatch(#[inline(always)] || { $($body)* })
    };
}

/// As `vectorized`, for code that is written in [`Lanes`](super::Lanes): `simd` is bound to the instruction set.
#[macro_export]
macro_rules! with_simd {
    (|$simd:ident| $body:expr) => {
        match $crate::runtime::simd::arch() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $crate::runtime::simd::dispatch_to(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::runtime::simd::dispatch_to(
                $simd,
                #[inline(always)]
                || $body,
            ),
            _ => $crate::runtime::simd::dispatch_to(
                pulp::Scalar,
                #[inline(always)]
                || {
                    let $simd = pulp::Scalar;
                    $body
                },
            ),
        }
    };
}

/// The same, with AVX-512 where the processor has it, if the data are `wide` enough to fill its registers.
#[macro_export]
macro_rules! with_widest_simd {
    ($wide:expr, |$simd:ident| $body:expr) => {
        match $crate::runtime::simd::avx512().filter(|_| $wide) {
            #[cfg(target_arch = "x86_64")]
            Some($simd) => $crate::runtime::simd::dispatch_to(
                $simd,
                #[inline(always)]
                || $body,
            ),
            _ => $crate::with_simd!(|$simd| $body),
        }
    };
}

/// The most numbers in a register of [`arch`], and in one of AVX-512.
pub const MAX_LANES: usize = 8;
pub const WIDEST_LANES: usize = 16;

#[inline(always)]
pub fn lanes_of<S: pulp::Simd>(_: S) -> usize {
    S::F32_LANES
}

/// One or zero. Multiplying by this vectorises well, where a conditional would become a slow masked store.
#[inline(always)]
pub fn indicator(condition: bool) -> f32 {
    f32::from(u8::from(condition))
}

/// `target += scale * source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f32], source: &[f32], scale: f32) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += scale * source;
    }
}

/// The sum of products, in eight running sums so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// `a * of_a + b * of_b`, in one register of four numbers. The compiler would take plain arrays apart.
#[inline(always)]
pub fn weighted_sum(a: [f32; 4], of_a: [f32; 4], b: [f32; 4], of_b: [f32; 4]) -> [f32; 4] {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        return cast(sse._mm_add_ps(sse._mm_mul_ps(cast(a), cast(of_a)), sse._mm_mul_ps(cast(b), cast(of_b))));
    }
    #[cfg(target_arch = "aarch64")]
    if let Some(neon) = pulp::aarch64::Neon::try_new() {
        return cast(neon.add_f32x4(neon.mul_f32x4(cast(a), cast(of_a)), neon.mul_f32x4(cast(b), cast(of_b))));
    }
    std::array::from_fn(|lane| a[lane] * of_a[lane] + b[lane] * of_b[lane])
}

/// Starts to bring these values into the second cache, for work that will soon need them.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub fn prefetch(values: &[f32]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for line in values.chunks(WIDEST_LANES) {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(line.as_ptr().cast());
        }
    }
}
