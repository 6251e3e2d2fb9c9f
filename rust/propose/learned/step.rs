//! The trained step from a kernel to a better one. `training/refiner.py` is the same.
//!
//! One network picks and sharpens edges, a least-squares fit turns them into a kernel, and a second cleans that.

use std::sync::LazyLock;

use crate::blur::kernel::normalise;
use crate::blur::{Blur, Operator};
use crate::data::Photo;
use crate::fft::{Complex, Fft, Spectrum};
use crate::image::differences::{inner_gradient, magnitude};
use crate::image::{Plane, Rect, Shape, extend_without_kinks};
use crate::net::{Graph, Weights};
use crate::observe::Curve;
use crate::restore::learned::richardson_lucy;
use crate::runtime::simd::indicator;
use crate::runtime::{Progress, Result};

struct Model {
    edges: Graph,
    cleaner: Graph,
}

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let weights = Weights::new(include_bytes!("../../weights/refiner.safetensors"));
    Model { edges: Graph::load(&weights, "edges"), cleaner: Graph::load(&weights, "cleaner") }
});

/// Of the two fits that the cleaner sees, relative to the edges' power.
const RIDGES: [f32; 2] = [0.03, 0.5];
const LUCY_ITERATIONS: usize = 6;

pub struct Step {
    /// In the same window.
    pub kernel: Plane,
    /// The quick restoration that the given kernel led to.
    pub restored: Plane,
}

pub fn refine(patch: &Plane, kernel: &Plane, progress: Progress) -> Result<Step> {
    let (shape, window) = (patch.shape(), kernel.shape());
    let mut fft = Fft::at_least((shape.0 + window.0, shape.1 + window.1));
    let canvas = extend_without_kinks(patch, (0, 0), fft.shape());
    let [smooth, wiener] = filtered(&mut fft, &canvas, kernel, shape);
    let lit = in_light(patch, &canvas, kernel, progress)?;

    let detail = wiener.zip(&smooth, |wiener, smooth| (wiener - smooth).abs()).sum() as f32 / patch.data.len() as f32;
    let (scale, squeezed) = (0.25 / (detail + 0.005), |value: f32| value / (1.0 + 0.15 * value.abs()));
    let [a, b, c] =
        [patch, &wiener, &lit].map(|plane| plane.zip(&smooth, |value, smooth| squeezed(scale * (value - smooth))));
    let out = MODEL.edges.run(&[&[&patch.map(|value| squeezed(2.0 * value - 1.0)), &a, &b, &c]], progress)?.remove(0);

    let slopes = |plane: &Plane| inner_gradient(&plane.map(|value| 0.5 * scale * value));
    let (sharp, stored, linear) = (slopes(&wiener), slopes(patch), slopes(&patch.map(|code| Curve::Gamma.light(code))));
    let gate = magnitude(&sharp).zip(&out[0], |length, say| 1.0 / (1.0 + (3.0 - 2.0 * say - 6.0 * length).exp()));
    // The blur of an edge near the frame was seen only in patch.
    let inner = Rect::spanning(window.0 / 4..shape.0 - window.0 / 4, window.1 / 4..shape.1 - window.1 / 4);
    let (mut auto, mut cross) = (Plane::new(fft.spectrum_shape()), Spectrum::new(fft.spectrum_shape()));
    for axis in 0..2 {
        let edge =
            |y, x| indicator(inner.contains(y, x)) * (sharp[axis][(y, x)] * gate[(y, x)] + 0.3 * out[1 + axis][(y, x)]);
        let blurred = |y, x| stored[axis][(y, x)] * (1.0 + out[3][(y, x)]) + linear[axis][(y, x)] * out[4][(y, x)];
        let edges = fft.spectrum(&Plane::from_fn(shape, edge));
        let blurred = fft.spectrum(&Plane::from_fn(shape, blurred));
        auto.update(&edges, |sum, edge| sum + edge.norm_sqr());
        cross.update(&edges.zip(&blurred, |edge, blurred| edge.conj() * blurred), |sum, term| sum + term);
    }
    let power = auto.sum() as f32 / auto.data.len() as f32 + 1e-6;
    let fits = RIDGES.map(|ridge| {
        let solve = |line: usize, out: &mut [Complex]| {
            let terms = cross.row(line).iter().zip(auto.row(line));
            out.iter_mut().zip(terms).for_each(|(out, (cross, auto))| *out = cross / (auto + ridge * power));
        };
        fft.inverse_around_zero(solve, (window.0 / 2, window.1 / 2)).crop(Rect::of(window))
    });

    Ok(Step { kernel: cleaned([&fits[0], &fits[1], kernel], progress)?, restored: wiener })
}

/// The canvas without its detail, and with the kernel divided out.
fn filtered(fft: &mut Fft, canvas: &Plane, kernel: &Plane, shape: Shape) -> [Plane; 2] {
    let (spectrum, laplacian) = (fft.spectrum(canvas), fft.laplacian());
    let inverse = fft.transfer(kernel).zip(&laplacian, |gain, rough| gain.conj() / (gain.norm_sqr() + 0.01 * rough));
    [laplacian.map(|rough| Complex::from(1.0 / (1.0 + 60.0 * rough))), inverse].map(|filter| {
        let (product, mut out) = (filter.zip(&spectrum, |gain, value| gain * value), Plane::new(shape));
        fft.inverse(|line, values| values.copy_from_slice(product.row(line)), &mut out);
        out
    })
}

/// A restoration that takes the values for gamma-encoded light.
fn in_light(patch: &Plane, canvas: &Plane, kernel: &Plane, progress: Progress) -> Result<Plane> {
    let (blur, photo) = (Blur::single(kernel.clone()), Photo::plain(vec![patch.clone()]));
    let frame = blur.frame(patch.shape());
    let wrapped =
        |y, x| canvas[((y + canvas.rows - frame.top) % canvas.rows, (x + canvas.cols - frame.left) % canvas.cols)];
    let (start, mut operator) =
        (Plane::from_fn(blur.scene_shape(patch.shape()), wrapped), Operator::new(&blur, patch.shape()));
    let scene = richardson_lucy(vec![start], &photo, &mut operator, Curve::Gamma, true, LUCY_ITERATIONS, progress)?;
    Ok(scene[0].crop(frame))
}

fn cleaned(fits: [&Plane; 3], progress: Progress) -> Result<Plane> {
    let [fit, smoother, given] = fits.map(|fit| {
        let peak = fit.max().max(1e-6);
        fit.map(|tap| 2.0 * (tap / peak).max(-2.0))
    });
    let correction = MODEL.cleaner.run(&[&[&fit, &smoother, &given]], progress)?.remove(0);
    let softplus = |value: f32| value.max(0.0) + (-40.0 * value.abs()).exp().ln_1p() / 40.0;
    let mut kernel = fit.zip(&correction[0], |tap, correction| softplus(0.5 * (tap + correction) - 0.1) + 1e-9);
    normalise(&mut kernel);
    Ok(kernel)
}
