//! experiment
use std::sync::LazyLock;

use super::propose::Search;
use super::score::Score;
use super::tune::tune;
use crate::blur::Blur;
use crate::blur::kernel::{centroid, length, shrunk, taps};
use crate::camera::Curve;
use crate::image::{Plane, Rect};
use crate::net::{Perceptron, Weights};
use crate::runtime::simd::indicator;
use crate::search::cleanup::is_torn;
use crate::spectral::Periodogram;

static MODEL: LazyLock<Perceptron> =
    LazyLock::new(|| Perceptron::load(&Weights::new(super::tune::file("calibration")), "layers"));

pub struct Calibration {
    window: Rect,
    spectrum: Periodogram,
}

fn spread(kernel: &Plane) -> (f32, f32) {
    let (down, across) = centroid(kernel);
    let (mut a, mut b, mut c) = (0.0, 0.0, 0.0);
    for (y, x, tap) in taps(kernel) {
        let (y, x) = (y - down, x - across);
        (a, b, c) = (a + tap * y * y, b + tap * x * x, c + tap * x * y);
    }
    let d = f32::hypot(a - b, 2.0 * c);
    ((6.0 * (a + b + d) + 1.0).sqrt(), (6.0 * (a + b - d).max(0.0) + 1.0).sqrt())
}

impl Calibration {
    pub fn new(Search { pyramid, scorer, .. }: &Search) -> Self {
        let window = pyramid.best_window(scorer.zoom, 448);
        let part = pyramid.part(scorer.zoom, window, crate::image::Interpolation::Area);
        Self { window, spectrum: Periodogram::new(&part.channels[0], pyramid.noise * scorer.zoom) }
    }

    pub fn features(&self, search: &Search, blur: &Blur, free_taps: usize, score: Score) -> Vec<f32> {
        let (zoom, (y, x)) = (search.scorer.zoom, self.window.centre());
        let kernel = blur.at((y / zoom) as usize, (x / zoom) as usize);
        let evidence = self.spectrum.evidence(&shrunk(&kernel, zoom, self.window.shape()));
        let ((long, short), pixels) = (spread(&kernel), Rect::of(search.pyramid.shape()).area() as f32);
        let mut all = vec![score.gain, score.least_gain, score.kernel_error];
        all.extend(score.extra);
        all.extend([
            search.length.ln(),
            (long / search.length).ln(),
            (long / short).ln(),
            (length(&kernel) as f32 / long).ln(),
            (kernel.dot(&kernel) as f32 * long).ln(),
            indicator(is_torn(&kernel)),
            (free_taps as f32 / pixels).sqrt(),
            pixels.ln(),
            indicator(matches!(blur, Blur::Varying(_))),
            search.noise.level.max(1e-3).ln(),
            indicator(score.curve == Curve::Bent),
            (search.noise.unprocessed_odds / 4.0).tanh(),
            (evidence.gain / 0.01).asinh(),
            (evidence.support / 10.0).asinh(),
            evidence.leak.ln(),
            (evidence.error + 1e-3).ln(),
            (evidence.freedom + 1e-3).ln(),
        ]);
        all
    }

    pub fn apply(&self, search: &Search, blur: &Blur, free_taps: usize, score: Score) -> Score {
        let features = self.features(search, blur, free_taps, score);
        crate::dbg_log!("      F {features:.3?}");
        let said = MODEL.run(&features);
        Score { gain: 3.0 * (said[0] - tune("CAUTION", 0.0) * said[1].exp()).sinh(), kernel_error: said[2], ..score }
    }
}
