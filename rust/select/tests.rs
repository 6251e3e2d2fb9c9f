use std::cell::Cell;
use std::rc::Rc;

use super::WorkingSize;
use super::ranking::{LEAST_GAIN, Ranking};
use super::score::Scorer;
use crate::blur::kernel::likeness;
use crate::blur::{Blur, Field, Operator};
use crate::data::{Gaussian, Photo};
use crate::image::testing::random_plane;
use crate::image::{Interpolation, Plane, Rect, Shape, resize};
use crate::map;
use crate::observe::noise::Noise;
use crate::observe::{Curve, Observation};
use crate::propose::rotation::Path;
use crate::propose::{ALWAYS, Candidate, Plan, Proposer, Search, Source, step};
use crate::runtime::{Control, Progress, Quality, Random, Result};
use crate::search::pyramid::Pyramid;
use crate::search::{Method, Request};

/// Overlapping discs of all sizes, which have a photo's edges.
fn scene(shape: Shape) -> Plane {
    let (mut fine, mut random) = (Plane::filled((2 * shape.0, 2 * shape.1), 0.5), Random::new(0));
    for _ in 0..shape.0 * shape.1 / 30 {
        let (radius, shade) = (5.0 / (0.003 + random.fraction()).sqrt(), 0.05 + 0.85 * random.fraction());
        let middle = (random.below(fine.rows), random.below(fine.cols));
        let around = Rect::new(middle, (1, 1)).grown((radius as usize, radius as usize), fine.shape());
        let is_inside = |&(y, x): &Shape| (y.abs_diff(middle.0) as f32).hypot(x.abs_diff(middle.1) as f32) < radius;
        around.places().filter(is_inside).for_each(|place| fine[place] = shade);
    }
    resize(&fine, shape, Interpolation::Area)
}

fn line(down: f32, across: f32) -> Blur {
    Blur::single(Path::straight([down, across, 0.0], 0.0).kernel_at((0.0, 0.0)))
}

fn observed(blur: &Blur, curve: Curve, shape: Shape) -> Observation {
    let light = Operator::new(blur, shape).apply(&scene(blur.scene_shape(shape)).map(|code| curve.light(code)), 0);
    let photo = Photo::plain(vec![
        light.zip(&random_plane(shape, 1), |light, noise| curve.code(light) + 0.015 * (noise - 0.5)),
    ]);
    Observation { noise: Noise::measure(&photo), photo, curve: None, clips: true }
}

fn request() -> Request<'static> {
    Request::plain(Method::Auto, &Gaussian, Quality::Balanced)
}

const SHAPE: Shape = (176, 176);

#[test]
fn the_true_blur_scores_best_and_tells_the_curve() {
    let (control, truth) = (Control::default(), line(6.0, 12.0));
    for curve in [Curve::Gamma, Curve::Linear] {
        let observation = observed(&truth, curve, SHAPE);
        let pyramid = Pyramid::of(&observation);
        let scorer = Scorer::new(&pyramid, &observation, 13.0);
        assert_eq!(scorer.score(&truth, 0, &scorer.curves(), control.progress()).unwrap().curve, curve);
        let score = |blur: &Blur| scorer.score(blur, 0, &[curve], control.progress()).unwrap();
        let [right, short, turned] = [&truth, &line(4.0, 8.0), &line(12.0, -6.0)].map(score);
        assert!(right.gain > 2.0 + short.gain.max(turned.gain), "{right:?} {short:?} {turned:?}");
        assert!(turned.gain < LEAST_GAIN && right.headroom < turned.headroom, "{right:?} {turned:?}");
    }
}

/// Proposes one blur, and counts how often it was asked.
struct Fixed(Blur, Rc<Cell<usize>>);

impl Proposer for Fixed {
    fn propose(&self, _: &Search, _: Option<&Candidate>, _: Progress) -> Result<Vec<Candidate>> {
        self.1.set(self.1.get() + 1);
        Ok(vec![Candidate::new(Source::Given, self.0.clone())])
    }
}

/// The best kernel if it is better than none, and how many of the proposers ran.
fn ranked(observation: &Observation, blurs: &[&Blur]) -> (Option<Plane>, usize) {
    let (control, pyramid, runs) = (Control::default(), Pyramid::of(observation), Rc::new(Cell::new(0)));
    let plan: Plan = blurs.iter().map(|&blur| step(Fixed(blur.clone(), runs.clone()), 2.5)).collect();
    let search = Search::new(&pyramid, observation, 13.0, request());
    let ranking = Ranking::default().run(&search, plan, control.progress()).unwrap();
    (ranking.winner(&search).map(|best| best.candidate.kernel()), runs.get())
}

#[test]
fn the_loop_goes_on_until_a_blur_fits_and_no_further() {
    let (truth, wrong) = (line(6.0, 12.0), line(12.0, -6.0));
    let (best, runs) = ranked(&observed(&truth, Curve::Gamma, SHAPE), &[&wrong, &truth, &wrong]);
    assert!(likeness(&best.unwrap(), &truth.middle()) > 0.99);
    assert_eq!(runs, 2);
}

/// Claims to refine the best blur, whatever it proposes.
struct Refining(Fixed);

impl Proposer for Refining {
    fn propose(&self, search: &Search, best: Option<&Candidate>, progress: Progress) -> Result<Vec<Candidate>> {
        self.0.propose(search, best, progress)
    }

    fn refines(&self) -> Option<Source> {
        Some(Source::L0)
    }
}

#[test]
fn one_blur_is_not_refined_twice_in_the_same_way() {
    let (control, observation) = (Control::default(), observed(&line(6.0, 12.0), Curve::Gamma, SHAPE));
    let (pyramid, runs) = (Pyramid::of(&observation), Rc::new(Cell::new(0)));
    let refining = |blur: Blur| step(Refining(Fixed(blur, runs.clone())), ALWAYS);
    let plan = [line(6.0, 12.0), line(12.0, -6.0), line(12.0, -6.0)].map(refining).into();
    Ranking::default().run(&Search::new(&pyramid, &observation, 13.0, request()), plan, control.progress()).unwrap();
    assert_eq!(runs.get(), 2);
}

#[test]
fn a_close_field_is_ranked_by_many_parts() {
    let (control, truth, short) = (Control::default(), line(6.0, 12.0), line(4.0, 8.0));
    let observation = observed(&truth, Curve::Gamma, SHAPE);
    let pyramid = Pyramid::of(&observation);
    let search = Search::new(&pyramid, &observation, 13.0, request());
    let field = Blur::Varying(Field::from_fn((2, 2), SHAPE, |_| truth.middle()));
    for (rival, expected) in [(&truth, &short), (&field, &truth)] {
        let (mut ranking, both) = (Ranking::default(), [rival, &short]);
        let candidates = both.map(|blur| Candidate::new(Source::Line, blur.clone()));
        ranking.add(&search, candidates.into(), control.progress()).unwrap();
        // As if the few parts had flattered the wrong one.
        let flattered = ranking.0[0].score.gain + 0.1;
        ranking.0.reverse();
        ranking.0[0].score.gain = flattered;
        let best = ranking.rerank(&search, control.progress()).unwrap().0.remove(0);
        assert!(likeness(&best.candidate.kernel(), &expected.middle()) > 0.99);
        assert!((best.score.gain - flattered).abs() < 1e-3);
    }
}

#[test]
fn no_blur_wins_on_a_sharp_photo() {
    let sharp = observed(&Blur::single(Plane::filled((1, 1), 1.0)), Curve::Gamma, SHAPE);
    assert_eq!(ranked(&sharp, &[&line(6.0, 12.0), &line(0.0, 4.0)]).0, None);
}

#[test]
fn the_length_of_a_blur_shows_before_its_kernel_is_known() {
    for length in [6.0, 24.0] {
        let pyramid = Pyramid::of(&observed(&line(0.6 * length, 0.8 * length), Curve::Gamma, (320, 320)));
        let found = map::blur_length(&pyramid, Rect::of(pyramid.shape())).unwrap();
        assert!((0.6..1.6).contains(&(found / length)), "{found}");
    }
}

#[test]
fn only_a_large_photo_whose_finest_scales_are_noise_is_reduced() {
    let zoom = |plane: Plane| {
        let photo = Photo::plain(vec![plane]);
        let observation = Observation { noise: Noise::measure(&photo), photo, curve: None, clips: true };
        WorkingSize::choose(&observation, &Pyramid::of(&observation), &|shape| observation.photo.reduced(shape), 30.0)
            .zoom
    };
    let enlarged = |side: usize| resize(&scene((side / 8, side / 8)), (side, side), Interpolation::Cubic);
    let noisy = |plane: Plane| plane.zip(&random_plane(plane.shape(), 1), |value, noise| value + 0.03 * noise);
    assert!(zoom(noisy(enlarged(1800))) < 0.7);
    assert_eq!(zoom(noisy(enlarged(800))), 1.0);
}
