//! Finding the background of bright points, such as the sky behind stars: a smooth level that the scene stays above.

use crate::blur::Blur;
use crate::blur::kernel::{reach, spread};
use crate::data::{DataTerm, Photo};
use crate::image::filter::{binomial, box_sum, erosion, median, opening};
use crate::image::{Interpolation, Plane, Rect, contrast, resize};
use crate::observe::LEAST_RANGE;

/// The background is measured on a copy that is this many times smaller, and smoothed. That leaves a seventh of the noise.
const REDUCTION: usize = 2;
/// How far the smoothing reaches, in that copy's pixels.
const SMOOTHING: usize = 2;

/// The blur can hide dark detail beside bright detail, and a floor would forbid it. So the brightest detail must be this
/// many times the ground's range plus the mean detail, which a texture is not; or the second times the ground's top,
/// which only a source of light is.
const OVER_RANGE: f32 = 8.0;
const OVER_TOP: f32 = 2.0;

/// The trend is refined so often, each time smoothed over this share of the window. More of either follows a nebula
/// more closely, and rises above the foot of an edge.
const ROUNDS: usize = 4;
const TREND_SHARE: f32 = 0.3;

/// For each channel, of the photo's size. None for an ordinary picture, and for dark things on a bright ground.
pub fn find(photo: &Photo, blur: &Blur, term: &dyn DataTerm) -> Option<Vec<Plane>> {
    let (shape, noise) = (photo.shape(), photo.noise_level());
    let radius = blur.kernels().iter().map(reach).map(|(rows, cols)| rows.max(cols)).max()?;
    let window = radius.div_ceil(REDUCTION) + SMOOTHING;
    let reduce = |plane: &Plane| {
        binomial(&resize(plane, (shape.0.div_ceil(REDUCTION), shape.1.div_ceil(REDUCTION)), Interpolation::Area))
    };
    let measure = |plane: &Plane| {
        let smooth = if photo.has_outliers(term) { reduce(&median(plane)) } else { reduce(plane) };
        (ground(&smooth, window), smooth)
    };
    let channels: Vec<(Plane, Plane)> = photo.channels.iter().map(measure).collect();
    let largest = |of: &dyn Fn(&(Plane, Plane)) -> f32| channels.iter().map(of).fold(0.0, f32::max);
    let brightest = largest(&|(ground, smooth)| smooth.zip(ground, |all, ground| all - ground).max());
    let range = largest(&|(ground, smooth)| contrast(ground) + smooth.mean() - ground.mean()) + noise + LEAST_RANGE;
    let top = largest(&|(ground, _)| ground.max().max(contrast(ground))) + noise + LEAST_RANGE;
    if brightest <= (OVER_RANGE * range).min(OVER_TOP * top) {
        return None;
    }
    let level = |(ground, smooth): &(Plane, Plane)| {
        let margin = erosion(&dark_detail(ground, &blur.middle(), noise), SMOOTHING);
        let level = lower_envelope(smooth, window).zip(&margin, |level, margin| level + margin);
        resize(&binomial(&level), shape, Interpolation::Linear)
    };
    Some(channels.iter().map(level).collect())
}

/// Without the bright details that are narrower than the window. What touches the frame is taken to go on beyond it.
fn ground(smooth: &Plane, window: usize) -> Plane {
    let corner = -(window as isize);
    let padded = smooth.window_clamped((corner, corner), (smooth.rows + 2 * window, smooth.cols + 2 * window));
    opening(&padded, window).crop(Rect::new((window, window), smooth.shape()))
}

/// The least value within `window`, measured from the local trend so that a slope does not lower it. Being the least of
/// noisy values, it lies a little below the mean. That leaves room for noise both ways, and so the mean is not raised.
fn lower_envelope(smooth: &Plane, window: usize) -> Plane {
    let reach = (TREND_SHARE * window as f32).ceil() as usize;
    (0..ROUNDS).fold(erosion(smooth, window), |envelope, _| {
        let mut trend = box_sum(&envelope, (reach, reach));
        trend.scale(((2 * reach + 1) as f32).powi(-2));
        erosion(&smooth.zip(&trend, |value, trend| value - trend), window).zip(&trend, |least, trend| least + trend)
    })
}

/// How far the scene may lie below the photo where that has a narrow dip, deeper than the noise; zero or negative.
/// The dips are the black top-hat (Serra 1982), and a blur makes a thin line shallower by about the kernel's norm.
fn dark_detail(ground: &Plane, kernel: &Plane, noise: f32) -> Plane {
    let (negative, norm) = (ground.map(|value| -value), kernel.dot(kernel).sqrt() as f32);
    let core = (spread(kernel)[0] / REDUCTION as f32).ceil() as usize + SMOOTHING;
    negative.zip(&opening(&negative, core), |dips, filled| (filled - dips + noise).min(0.0) / norm)
}
