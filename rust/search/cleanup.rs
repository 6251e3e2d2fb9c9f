//! What every method does to a kernel after fitting it.

use crate::blur::kernel::{bounds, centred, extent, normalise, reframe, support_offset};
use crate::image::filter::gaussian;
use crate::image::{Plane, Shape, grey, pieces};

#[derive(Clone, Copy)]
pub struct Cleanup {
    /// Taps below this share of the peak go.
    pub faint: f32,
    /// Connected pieces with less than this share of the mass go, unless they are the heaviest.
    pub light: f32,
    /// Whether taps with no neighbour go.
    pub speckles: bool,
}

impl Cleanup {
    pub fn apply(self, kernel: &mut Plane) {
        let least = (self.faint * kernel.max()).max(0.0);
        *kernel = kernel.map(|tap| if tap > least { tap } else { 0.0 });
        let pieces = pieces(kernel.map(|tap| tap > 0.0));
        let masses: Vec<f32> = pieces.iter().map(|piece| piece.iter().map(|&tap| kernel[tap]).sum()).collect();
        let (total, heaviest) = (masses.iter().sum::<f32>(), masses.iter().copied().fold(0.0, f32::max));
        for (piece, &mass) in pieces.iter().zip(&masses) {
            if mass < heaviest && (mass < self.light * total || (self.speckles && piece.len() == 1)) {
                piece.iter().for_each(|&tap| kernel[tap] = 0.0);
            }
        }
        normalise(kernel);
    }
}

/// Taps below this share of the peak are dropped between steps.
const FAINT: f32 = 0.015;

/// Without its faint taps, in a window that just holds the rest.
pub fn tidied(kernel: &Plane) -> Plane {
    let least = FAINT * kernel.max();
    let kernel = kernel.map(|tap| if tap > least { tap } else { 0.0 });
    let (rows, cols) = extent(&kernel);
    reframe(&kernel, support_offset(&kernel), (rows | 1, cols | 1))
}

/// The tap that has half the mass above it.
pub fn typical_tap<'a>(taps: impl Iterator<Item = &'a f32>) -> f32 {
    let mut taps: Vec<f32> = taps.copied().filter(|&tap| tap > 0.0).collect();
    taps.sort_by(f32::total_cmp);
    let mut left = 0.5 * taps.iter().sum::<f32>();
    let passes_half = |tap: &f32| {
        left -= tap;
        left <= 0.0
    };
    taps.into_iter().find(passes_half).unwrap_or(f32::MIN_POSITIVE)
}

/// The faint cloud that a fit leaves around a path.
#[derive(Clone, Copy)]
pub struct Haze {
    /// Haze is where the kernel, smoothed by `sigma`, is below `share` of a typical tap. Measuring against the peak
    /// would wear away the long faint trail of a camera that paused.
    pub sigma: f32,
    pub share: f32,
}

impl Haze {
    /// The least and the greatest threshold, as shares of the peak.
    const LIMITS: (f32, f32) = (0.01, 0.06);
    /// A path has at most this many taps for each pixel of its extent. While there are more, the threshold rises.
    const THICKNESS: f32 = 6.0;

    pub fn remove(self, kernel: &mut Plane) {
        let soft = gaussian(kernel, self.sigma);
        let mut least = (self.share * typical_tap(soft.data.iter())).max(Self::LIMITS.0 * soft.max());
        loop {
            kernel.update(&soft, |tap, soft| if soft > least { tap } else { 0.0 });
            let (count, (rows, cols)) = (kernel.data.iter().filter(|&&tap| tap > 0.0).count(), extent(kernel));
            if count as f32 <= Self::THICKNESS * (rows as f32).hypot(cols as f32) || least > Self::LIMITS.1 * soft.max()
            {
                break;
            }
            least *= 1.25;
        }
    }
}

/// The taps that stand clear of a kernel's faint tail.
fn clear(kernel: &Plane) -> Plane {
    let least = 0.1 * kernel.max();
    kernel.map(|tap| if tap > least { tap } else { 0.0 })
}

/// Whether clear taps span the whole of the largest window allowed, so that the blur probably goes on beyond it.
pub fn is_cut_off(kernel: &Plane, bound: Shape) -> bool {
    let fills = |span: usize, bound: usize| bound > 2 && span > 1 && span + 1 >= (bound - 1) | 1;
    let (rows, cols) = extent(&clear(kernel));
    fills(rows, bound.0) || fills(cols, bound.1)
}

/// Centred, in a window of at most `most`. Centring widens a lopsided kernel. If it then does not fit, it loses its faint
/// tail, and moves off the centre as far as its clear taps need.
pub fn centred_within(kernels: &[Plane], most: Shape) -> Vec<Plane> {
    let shift = |(first, last): (isize, isize), side: isize| (last - side / 2).max(0).min(first + side / 2);
    let fitted = |kernels: Vec<Plane>| -> Vec<Plane> {
        let (rows, cols) = (kernels[0].rows.min((most.0 - 1) | 1), kernels[0].cols.min((most.1 - 1) | 1));
        let [down, across] = bounds(&clear(&grey(&kernels)));
        let offset = (shift(down, rows as isize), shift(across, cols as isize));
        kernels.iter().map(|own| reframe(own, offset, (rows, cols))).collect()
    };
    // The loss of the tail moves the centre of mass.
    let mut kernels = fitted(centred(&fitted(centred(kernels))));
    kernels.iter_mut().for_each(normalise);
    kernels
}

#[test]
fn faint_taps_and_light_pieces_go() {
    let mut kernel = Plane { rows: 1, cols: 8, data: vec![0.5, 0.3, 0.01, 0.0, 0.2, 0.0, 0.04, -0.1] };
    Cleanup { faint: 0.05, light: 0.1, speckles: false }.apply(&mut kernel);
    assert_eq!(kernel.data, [0.5, 0.3, 0.0, 0.0, 0.2, 0.0, 0.0, 0.0]);
    Cleanup { faint: 0.0, light: 0.0, speckles: true }.apply(&mut kernel);
    assert_eq!(kernel.data[..5], [0.625, 0.375, 0.0, 0.0, 0.0]);
}
