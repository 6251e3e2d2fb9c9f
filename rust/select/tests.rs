use std::cell::Cell;
use std::rc::Rc;

use super::ranking::{LEAST_GAIN, Ranking};
use super::score::Scorer;
use super::steps::{ALWAYS, step};
use super::working_size::WorkingSize;
use crate::blur::kernel::likeness;
use crate::blur::path::Path;
use crate::blur::{Blur, Field, Operator};
use crate::data::Photo;
use crate::image::testing::random_plane;
use crate::image::{Interpolation, Plane, Rect, Shape, resize};
use crate::observe::{Camera, Coded, Curve};
use crate::propose::sharpness;
use crate::propose::{Family, Proposal, Proposer, Search};
use crate::runtime::{Control, Progress, Random, Result};
use crate::search::Request;
use crate::search::pyramid::Pyramid;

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

type Observed = (Pyramid<'static>, Camera);

fn measured(plane: Plane) -> Observed {
    let coded = Coded::measure(Box::leak(Box::new(Photo::plain(vec![plane]))));
    (Pyramid::of(coded), coded.camera)
}

fn observed(blur: &Blur, curve: Curve, shape: Shape) -> Observed {
    let light = Operator::new(blur, shape).apply(&scene(blur.scene_shape(shape)).map(|code| curve.light(code)), 0);
    measured(light.zip(&random_plane(shape, 1), |light, noise| curve.code(light) + 0.015 * (noise - 0.5)))
}

fn ranking((pyramid, camera): &Observed) -> Ranking<'_> {
    Ranking::new(Search { pyramid, camera: *camera, length: 13.0, request: Request::default() })
}

const SHAPE: Shape = (176, 176);

#[test]
fn the_true_blur_scores_best_and_tells_the_curve() {
    let (control, truth) = (Control::default(), line(6.0, 12.0));
    for curve in [Curve::Gamma, Curve::Linear] {
        let (pyramid, camera) = observed(&truth, curve, SHAPE);
        let (scorer, drawn) =
            (Scorer::new(&pyramid, camera, 13.0), |own: &Blur| Proposal::new(Family::Line, own.clone()));
        assert_eq!(scorer.score(&drawn(&truth), &scorer.curves(), control.progress()).unwrap().curve, curve);
        let score = |blur: &Blur| scorer.score(&drawn(blur), &[curve], control.progress()).unwrap();
        let [right, short, turned] = [&truth, &line(4.0, 8.0), &line(12.0, -6.0)].map(score);
        assert!(right.gain > 2.0 + short.gain.max(turned.gain), "{right:?} {short:?} {turned:?}");
        assert!(turned.gain < LEAST_GAIN && right.headroom < turned.headroom, "{right:?} {turned:?}");
    }
}

/// Proposes one blur, and counts how often it was asked.
struct Fixed(Blur, Rc<Cell<usize>>);

impl Proposer for Fixed {
    fn propose(&self, _: &Search, _: Option<&Proposal>, _: Progress) -> Result<Vec<Proposal>> {
        self.1.set(self.1.get() + 1);
        Ok(vec![Proposal::new(Family::Given, self.0.clone())])
    }
}

/// The best kernel if it is better than none, and how many of the proposers ran.
fn ranked(observed: &Observed, blurs: &[&Blur]) -> (Option<Plane>, usize) {
    let (control, mut ranking, runs) = (Control::default(), ranking(observed), Rc::new(Cell::new(0)));
    let steps = blurs.iter().map(|&blur| step(Fixed(blur.clone(), runs.clone()), 2.5)).collect();
    ranking.run(steps, control.progress()).unwrap();
    (ranking.winner().map(|best| best.proposal.kernel()), runs.get())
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
    fn propose(&self, search: &Search, best: Option<&Proposal>, progress: Progress) -> Result<Vec<Proposal>> {
        self.0.propose(search, best, progress)
    }

    fn refines(&self) -> Option<Family> {
        Some(Family::L0)
    }
}

#[test]
fn one_blur_is_not_refined_twice_in_the_same_way() {
    let (control, observation) = (Control::default(), observed(&line(6.0, 12.0), Curve::Gamma, SHAPE));
    let runs = Rc::new(Cell::new(0));
    let refining = |blur: Blur| step(Refining(Fixed(blur, runs.clone())), ALWAYS);
    let steps = [line(6.0, 12.0), line(12.0, -6.0), line(12.0, -6.0)].map(refining).into();
    ranking(&observation).run(steps, control.progress()).unwrap();
    assert_eq!(runs.get(), 2);
}

#[test]
fn a_close_field_is_ranked_by_many_patches() {
    let (control, truth, short) = (Control::default(), line(6.0, 12.0), line(4.0, 8.0));
    let observation = observed(&truth, Curve::Gamma, SHAPE);
    let field = Blur::Varying(Field::from_fn((2, 2), SHAPE, |_| truth.middle()));
    for (rival, expected) in [(&truth, &short), (&field, &truth)] {
        let (mut ranking, both) = (ranking(&observation), [rival, &short]);
        let proposals = both.map(|blur| Proposal::new(Family::Line, blur.clone()));
        ranking.add(proposals.into(), control.progress()).unwrap();
        // As if the few patches had flattered the wrong one.
        let flattered = ranking.all[0].score.gain + 0.1;
        ranking.all.reverse();
        ranking.all[0].score.gain = flattered;
        ranking.rerank(control.progress()).unwrap();
        let best = &ranking.all[0];
        assert!(likeness(&best.proposal.kernel(), &expected.middle()) > 0.99);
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
        let (pyramid, _) = observed(&line(0.6 * length, 0.8 * length), Curve::Gamma, (320, 320));
        let found = sharpness::blur_length(&pyramid, Rect::of(pyramid.shape())).unwrap();
        assert!((0.6..1.6).contains(&(found / length)), "{found}");
    }
}

#[test]
fn only_a_large_photo_whose_finest_scales_are_noise_is_reduced() {
    let zoom = |plane: Plane| {
        let (pyramid, camera) = measured(plane);
        WorkingSize::choose(&pyramid, camera, 30.0).zoom
    };
    let enlarged = |side: usize| resize(&scene((side / 8, side / 8)), (side, side), Interpolation::Cubic);
    let noisy = |plane: Plane| plane.zip(&random_plane(plane.shape(), 1), |value, noise| value + 0.03 * noise);
    assert!(zoom(noisy(enlarged(1800))) < 0.7);
    assert_eq!(zoom(noisy(enlarged(800))), 1.0);
}
