//! Of the photo, before any kernel is known: the map, the camera and the size.

use crate::image::{Interpolation, Plane, Rect, quantile_of, resize};
use crate::map::{Map, Region, quantile};
use crate::observe::noise::Noise;
use crate::propose::Search;
use crate::runtime::simd::indicator;

/// The policy has seen no larger photos.
const MOST_PIXELS: f32 = 250_000.0;

pub struct Summary<'a> {
    search: &'a Search<'a>,
    map: &'a Map,
    noise: Noise,
    weights: Plane,
    /// From zero to one in each cell.
    sharp: Plane,
    moving: Plane,
    middle: Plane,
    edges: Plane,
    /// Where the blur is shortest, however long that is.
    sharpest: Plane,
    /// The chief one.
    region: Option<Region>,
}

pub fn of(search: &Search) -> Vec<f32> {
    let (map, middle) = (search.map, search.map.centrality());
    let short = quantile(&map.length, &map.weights(), 0.1) + 1.0;
    let summary = Summary {
        search,
        map,
        noise: search.camera.noise,
        weights: map.weights(),
        sharp: map.length.map(|own| 1.0 / (1.0 + (own / 3.5).powi(4))),
        moving: map.motion.map(|own| 1.0 - 1.0 / (1.0 + (own / 5.0).powi(4))),
        edges: middle.map(|own| (1.0 - own).powi(6)),
        middle,
        sharpest: map.length.map(|own| 1.0 / (1.0 + (own / short / 1.2).powi(8))),
        region: map.moving_regions().into_iter().next(),
    };
    FEATURES.iter().map(|(_, feature)| super::bounded(feature(&summary))).collect()
}

impl Summary<'_> {
    fn length(&self, plane: &Plane, share: f32) -> f32 {
        quantile(plane, &self.weights, share).ln_1p()
    }

    fn mean(&self, plane: &Plane) -> f32 {
        (plane.dot(&self.weights) / (self.weights.sum() + 1e-6)) as f32
    }

    fn mean_in(&self, plane: &Plane, place: &Plane) -> f32 {
        self.mean(&plane.zip(place, |a, b| a * b)) / (self.mean(place) + 1e-3)
    }

    fn spread(&self, plane: &Plane, place: &Plane) -> f32 {
        let mean = self.mean_in(plane, place);
        self.mean_in(&plane.map(|own| (own - mean).abs()), place)
    }

    /// In the one of so many squares a side that has most of it.
    fn most(&self, plane: &Plane, squares: usize) -> f32 {
        resize(&plane.zip(&self.weights, |a, b| a * b), (squares, squares), Interpolation::Area).max()
    }

    fn of_region(&self, measure: impl Fn(&Plane, f32) -> f32) -> f32 {
        self.region.as_ref().map_or(0.0, |own| measure(&own.cells.to_plane(), own.length))
    }
}

type Feature = fn(&Summary) -> f32;

pub const FEATURES: [(&str, Feature); 53] = [
    ("apparent_length", |own| own.search.length.ln()),
    ("shortest_length", |own| own.length(&own.map.length, 0.02)),
    ("short_length", |own| own.length(&own.map.length, 0.1)),
    ("median_length", |own| own.length(&own.map.length, 0.5)),
    ("long_length", |own| own.length(&own.map.length, 0.85)),
    // Grain, dust and interlacing hide a blur only from the finest scale.
    ("short_coarse_length", |own| own.length(&own.map.coarse_length, 0.1)),
    ("median_coarse_length", |own| own.length(&own.map.coarse_length, 0.5)),
    ("short_motion", |own| own.length(&own.map.motion, 0.15)),
    ("median_motion", |own| own.length(&own.map.motion, 0.5)),
    ("long_motion", |own| own.length(&own.map.motion, 0.95)),
    ("short_defocus", |own| own.length(&own.map.defocus, 0.15)),
    ("median_defocus", |own| own.length(&own.map.defocus, 0.5)),
    ("long_defocus", |own| own.length(&own.map.defocus, 0.85)),
    ("doubt", |own| own.mean(&own.map.doubt)),
    ("doubt_of_motion", |own| own.mean_in(&own.map.doubt, &own.moving)),
    ("known", |own| own.weights.mean()),
    ("known_in_the_middle", |own| (own.weights.dot(&own.middle) / own.middle.sum()) as f32),
    ("one_direction", |own| {
        let [across, down] = own.map.direction.each_ref().map(|part| own.mean_in(part, &own.moving));
        across.hypot(down)
    }),
    ("sure_direction", |own| own.mean_in(&own.map.direction[0].zip(&own.map.direction[1], f32::hypot), &own.moving)),
    ("bend", |own| own.mean_in(&own.map.bend, &own.moving)),
    ("sharp_in_the_middle", |own| own.mean_in(&own.sharp, &own.middle).sqrt()),
    ("sharp_at_the_edges", |own| own.mean_in(&own.sharp, &own.edges).sqrt()),
    ("moving_in_the_middle", |own| own.mean_in(&own.moving, &own.middle).sqrt()),
    ("moving_at_the_edges", |own| own.mean_in(&own.moving, &own.edges).sqrt()),
    ("length_in_the_middle", |own| own.mean_in(&own.map.length.map(f32::ln_1p), &own.middle)),
    ("length_at_the_edges", |own| own.mean_in(&own.map.length.map(f32::ln_1p), &own.edges)),
    // A shaken portrait has no defocus in its subject, and a missed focus no motion.
    ("defocus_in_the_middle", |own| own.mean_in(&own.map.defocus.map(f32::ln_1p), &own.middle)),
    ("defocus_at_the_edges", |own| own.mean_in(&own.map.defocus.map(f32::ln_1p), &own.edges)),
    ("motion_in_the_middle", |own| own.mean_in(&own.map.motion.map(f32::ln_1p), &own.middle)),
    ("motion_at_the_edges", |own| own.mean_in(&own.map.motion.map(f32::ln_1p), &own.edges)),
    ("defocus_where_sharpest", |own| own.mean_in(&own.map.defocus.map(f32::ln_1p), &own.sharpest)),
    ("motion_where_sharpest", |own| own.mean_in(&own.map.motion.map(f32::ln_1p), &own.sharpest)),
    ("defocus_spread", |own| own.spread(&own.map.defocus.map(f32::ln_1p), &own.moving.map(|own| 1.0 - own))),
    ("motion_spread", |own| own.spread(&own.map.motion.map(f32::ln_1p), &own.moving)),
    ("sharpest_place", |own| own.most(&own.sharp, 10)),
    ("sharpest_part", |own| own.most(&own.sharp, 4)),
    ("most_moving_place", |own| own.most(&own.moving, 10)),
    ("most_moving_part", |own| own.most(&own.moving, 4)),
    ("region_area", |own| own.of_region(|cells, _| cells.mean().sqrt())),
    ("region_length", |own| own.of_region(|_, length| length.ln_1p())),
    ("region_at_the_edges", |own| own.of_region(|cells, _| (cells.dot(&own.edges) / own.edges.sum()) as f32)),
    ("region_is_sure", |own| own.of_region(|cells, _| own.mean_in(&own.map.moving, cells))),
    ("detail", |own| (own.mean(&own.map.detail) * own.search.pyramid.gain + 1e-4).ln()),
    ("contrast", |own| -own.search.pyramid.gain.ln()),
    ("brightness", |own| own.map.brightness.mean()),
    ("brightest", |own| quantile_of(&own.map.brightness, 0.99)),
    ("noise", |own| (own.noise.level * own.search.pyramid.gain).max(1e-3).ln()),
    ("white_noise", |own| (own.noise.white * own.search.pyramid.gain).max(3e-4).ln()),
    ("noise_decay", |own| own.noise.decay),
    ("gamma_odds", |own| own.noise.gamma_odds.clamp(-6.0, 6.0)),
    ("unprocessed_odds", |own| own.noise.unprocessed_odds.clamp(-8.0, 8.0)),
    ("has_lights", |own| indicator(own.search.pyramid.has_lights())),
    ("pixels", |own| (Rect::of(own.search.pyramid.shape()).area() as f32).min(MOST_PIXELS).ln()),
];
