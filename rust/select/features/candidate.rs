//! Of one proposal under one curve: its shape, how it agrees with the map, and its trials.

use crate::blur::Blur;
use crate::blur::kernel::{centroid, length, likeness, spread, taps};
use crate::fft::Fft;
use crate::image::differences::{inner_gradient, magnitude};
use crate::image::filter::{binomial, gaussian};
use crate::image::{Plane, Rect};
use crate::map::quantile;
use crate::observe::Curve;
use crate::propose::Family;
use crate::runtime::simd::indicator;
use crate::select::scorer::{Measurements, Tried};

/// Saturated highlights, where the restorer is least sure of itself, lie above this.
const BRIGHT: f32 = 0.9;

pub fn of(measured: &Measurements) -> Vec<f32> {
    FEATURES.iter().map(|(_, feature)| super::bounded(feature(measured))).collect()
}

impl Measurements<'_> {
    fn average(&self, of: impl Fn(&Tried) -> f32) -> f32 {
        self.patches.iter().map(of).sum::<f32>() / self.patches.len() as f32
    }

    fn most(&self, of: impl Fn(&Tried) -> f32) -> f32 {
        self.patches.iter().map(of).fold(f32::MIN, f32::max)
    }

    /// The logarithm of a mean square.
    fn error(&self, of: impl Fn(&Tried) -> f32) -> f32 {
        (self.average(of) * self.search.pyramid.gain.powi(2) + 1e-7).ln()
    }

    fn side(&self) -> f32 {
        (Rect::of(self.search.pyramid.shape()).area() as f32).sqrt()
    }

    fn of_share(&self, measure: impl Fn(&Plane) -> f32) -> f32 {
        self.proposal.places.as_ref().and_then(|own| own.share.as_ref()).map_or(1.0, measure)
    }

    /// A quantile of one of the map's lengths, over the places that change.
    fn removed(&self, lengths: &Plane, share: f32) -> f32 {
        let (weights, places) = (self.search.map.weights(), self.proposal.places.as_ref());
        let changed = places.and_then(|own| own.share.as_ref()).map(|own| own.zip(&weights, |a, b| a * b));
        quantile(lengths, &changed.unwrap_or(weights), share).ln_1p()
    }

    /// The cosine between twice the angles of the kernel's long axis and of the map's motion, times their clarity.
    fn direction_agreement(&self) -> f32 {
        let (map, middle, taps) = (self.search.map, centroid(&self.kernel), taps(&self.kernel));
        let moment = |of: fn(f32, f32) -> f32| -> f32 {
            taps.iter().map(|&(y, x, tap)| tap * of(y - middle.0, x - middle.1)).sum()
        };
        let weights = map.weights();
        let [across, down] = map.direction.each_ref().map(|part| (part.dot(&weights) / weights.sum()) as f32);
        (across * moment(|y, x| x * x - y * y) + down * moment(|y, x| 2.0 * x * y)) / moment(|y, x| x * x + y * y)
    }
}

fn power(plane: &Plane) -> f32 {
    plane.dot(plane) as f32 / plane.data.len() as f32 + 1e-9
}

/// The logarithm of the kurtosis of the spectrum. It is high for a regular pattern, and for ringing.
fn peakedness(plane: &Plane) -> f32 {
    let powers = Fft::at_least(plane.shape()).spectrum(plane).map(|gain| gain.norm_sqr());
    (power(&powers) / powers.mean().powi(2)).ln()
}

/// Of the gradients (Krishnan et al. 2011). It falls where edges become sharp, and rises with ringing.
fn l1_over_l2(plane: &Plane) -> f32 {
    let slopes = magnitude(&inner_gradient(plane));
    (slopes.mean() / power(&slopes).sqrt()).ln()
}

type Feature = fn(&Measurements) -> f32;

pub const FEATURES: [(&str, Feature); 50] = [
    // What its restorer predicts.
    ("gain", |own| own.mean(|patch| patch.gain)),
    ("least_gain", |own| -own.most(|patch| -patch.own.gain)),
    ("most_gain", |own| own.most(|patch| patch.own.gain)),
    ("first_pass_gain", |own| own.mean(|patch| patch.first_gain)),
    ("kernel_error", |own| own.mean(|patch| patch.kernel_error)),
    ("fallback", |own| own.mean(|patch| patch.fallback).sqrt()),
    ("misfit", |own| own.error(|patch| patch.own.misfit)),
    ("first_pass_misfit", |own| own.error(|patch| patch.own.first_misfit) - own.error(|patch| patch.own.misfit)),
    ("misfit_over_noise", |own| own.error(|patch| patch.own.misfit) - 2.0 * own.search.pyramid.noise.max(1e-3).ln()),
    ("error_after", |own| own.error(|patch| patch.own.error)),
    ("error_before", |own| own.error(|patch| patch.own.photo_error)),
    // The second opinion.
    ("expected_gain", |own| own.error(|patch| patch.opinion.before) - own.error(|patch| patch.opinion.after)),
    ("expected_error", |own| own.error(|patch| patch.opinion.before)),
    ("change_over_expected", |own| own.error(|patch| power(&patch.change)) - own.error(|patch| patch.opinion.before)),
    ("most_change_over_expected", |own| own.most(|patch| (power(&patch.change) / patch.opinion.before).ln())),
    ("change_over_own_error", |own| own.error(|patch| power(&patch.change)) - own.error(|patch| patch.own.photo_error)),
    ("agreement", |own| {
        own.average(|Tried { change, opinion, .. }| {
            change.dot(&opinion.change) as f32
                / change.data.len() as f32
                / (power(change) * power(&opinion.change)).sqrt()
        })
    }),
    ("disagreement", |own| {
        let apart = |patch: &Tried| power(&patch.change.zip(&patch.opinion.change, |a, b| a - b)).max(1e-6);
        own.error(apart) - own.error(|patch| patch.opinion.after)
    }),
    ("blur_before", |own| own.average(|patch| patch.opinion.length.ln_1p())),
    ("least_blur_before", |own| -own.most(|patch| -patch.opinion.length.ln_1p())),
    ("blur_after", |own| own.average(|patch| patch.length.ln_1p())),
    // The pictures.
    ("periodicity", |own| {
        own.average(|patch| peakedness(&patch.opinion.photo.zip(&binomial(&patch.opinion.photo), |a, b| a - b)))
    }),
    ("ringing", |own| own.average(|patch| peakedness(&patch.change))),
    ("sparsity", |own| own.average(|patch| l1_over_l2(&patch.opinion.photo))),
    ("sparsity_change", |own| own.average(|patch| l1_over_l2(&patch.own.result) - l1_over_l2(&patch.opinion.photo))),
    ("coarse_change", |own| {
        own.error(|patch| power(&binomial(&binomial(&patch.change)))) - own.error(|patch| power(&patch.change))
    }),
    ("highlights", |own| {
        (own.average(|patch| patch.opinion.photo.map(|own| indicator(own > BRIGHT)).mean()) + 1e-3).ln()
    }),
    // The blur.
    ("spectral_evidence", |own| (own.evidence / 0.01).asinh()),
    ("length_over_apparent", |own| (own.spread[0] / own.search.length).ln()),
    ("length_over_side", |own| (length(&own.kernel) as f32 / own.side()).sqrt()),
    ("extent_over_length", |own| (length(&own.kernel) as f32 / own.spread[0]).ln()),
    ("elongation", |own| (own.spread[0] / own.spread[1]).ln()),
    ("direction_agreement", |own| own.direction_agreement()),
    // About one for a thin path, and more if its tail is faint.
    ("concentration", |own| (own.kernel.dot(&own.kernel) as f32 * own.spread[0]).ln()),
    ("roughness", |own| (power(&own.kernel) / power(&gaussian(&own.kernel, 0.75))).ln()),
    ("free_taps_per_pixel", |own| (own.proposal.free_taps() as f32).sqrt() / own.side()),
    // One kernel on a photo that rolled also leaves each patch in a slightly wrong place, which no patch shows.
    ("variation", |own| {
        let ((rows, cols), blur) = (own.search.pyramid.shape(), &own.proposal.blur);
        let is_field = matches!(blur, Blur::Varying(_));
        if is_field { (1.0 - likeness(&blur.at(0, 0), &blur.at(rows - 1, cols - 1))).max(0.0).sqrt() } else { 0.0 }
    }),
    ("longest_over_length", |own| {
        (own.proposal.blur.kernels().iter().map(|kernel| spread(kernel)[0]).fold(0.0, f32::max) / own.spread[0]).ln()
    }),
    // A path that winds only fills a blob. That shows no order in time, so a roll can draw anything from it.
    ("tortuosity", |own| own.proposal.path.map_or(0.0, |path| path.tortuosity().max(1.0).ln())),
    ("is_field", |own| indicator(matches!(own.proposal.blur, Blur::Varying(_)))),
    ("is_l0", |own| indicator(own.proposal.family == Family::L0)),
    ("is_encoded", |own| indicator(own.curve == Curve::Gamma)),
    ("curve_odds", |&Measurements { search, curve, .. }| {
        let odds = search.camera.noise.gamma_odds * if curve == Curve::Gamma { 1.0 } else { -1.0 };
        (odds * indicator(search.camera.curve.is_none())).clamp(-6.0, 0.0)
    }),
    // Where it is removed.
    ("is_depth", |own| indicator(own.proposal.family == Family::Depth)),
    ("is_subject", |own| indicator(own.proposal.family == Family::Subject)),
    ("area", |own| own.of_share(Plane::mean)),
    ("most_defocus_removed", |own| own.removed(&own.search.map.defocus, 0.9)),
    ("least_defocus_removed", |own| own.removed(&own.search.map.defocus, 0.1)),
    ("motion_removed", |own| own.removed(&own.search.map.motion, 0.5)),
    ("support", |own| own.proposal.support.asinh()),
];
