use super::ranking::{Ranking, Scored};
use super::steps::{self, STEPS};
use super::working_size::WorkingSize;
use crate::blur::kernel::likeness;
use crate::blur::path::Path;
use crate::blur::{Blur, Operator};
use crate::data::Photo;
use crate::image::testing::random_plane;
use crate::image::{Interpolation, Plane, Rect, Shape, resize};
use crate::map::Map;
use crate::observe::pyramid::Pyramid;
use crate::observe::{Camera, Coded, Curve};
use crate::propose::{Family, Proposal, Search};
use crate::runtime::{Control, Quality, Random};
use crate::search::{Refusal, Request};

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

type Observed = (Pyramid<'static>, Camera, Map);

fn measured(plane: Plane) -> Observed {
    let coded = Coded::measure(Box::leak(Box::new(Photo::plain(vec![plane]))));
    let pyramid = Pyramid::of(coded);
    let map = Map::read(&pyramid, Control::default().progress()).unwrap();
    (pyramid, coded.camera, map)
}

fn observed(blur: &Blur, curve: Curve, shape: Shape) -> Observed {
    let light = Operator::new(blur, shape).apply(&scene(blur.scene_shape(shape)).map(|code| curve.light(code)), 0);
    measured(light.zip(&random_plane(shape, 1), |light, noise| curve.code(light) + 0.015 * (noise - 0.5)))
}

/// A fast one, since these tests are not optimised.
fn ranking((pyramid, camera, map): &Observed) -> Ranking<'_> {
    let request = Request { quality: Quality::Fast, ..Request::default() };
    Ranking::new(Search { pyramid, map, camera: *camera, length: map.apparent_length(), request })
}

fn with_blurs<'a>(observed: &'a Observed, blurs: &[(&Blur, Curve)]) -> Ranking<'a> {
    let proposal =
        |&(blur, curve): &(&Blur, _)| Proposal { curve: Some(curve), ..Proposal::new(Family::Line, blur.clone()) };
    let mut ranking = ranking(observed);
    ranking.add(blurs.iter().map(proposal).collect(), None, Control::default().progress()).unwrap();
    ranking
}

const SHAPE: Shape = (176, 176);

#[test]
fn the_true_blur_scores_best_and_tells_the_curve() {
    let (truth, short, turned) = (line(6.0, 12.0), line(4.0, 8.0), line(12.0, -6.0));
    for (curve, other) in [(Curve::Gamma, Curve::Linear), (Curve::Linear, Curve::Gamma)] {
        let observation = observed(&truth, curve, SHAPE);
        let ranking = with_blurs(&observation, &[(&truth, curve), (&truth, other), (&short, curve), (&turned, curve)]);
        let [right, bent, short, turned] = [0, 1, 2, 3].map(|index| ranking.all[index].score.worth());
        assert!(right > bent && right > 2.0 + short.max(turned) && turned < 0.0, "{right} {bent} {short} {turned}");
    }
}

#[test]
fn the_search_finds_a_blur_and_does_less_if_it_has_the_true_one() {
    let (control, truth) = (Control::default(), line(6.0, 12.0));
    let observation = observed(&truth, Curve::Gamma, SHAPE);
    let [from_wrong, from_right] = [&line(12.0, -6.0), &truth].map(|start| {
        let mut ranking = with_blurs(&observation, &[(start, Curve::Gamma)]);
        ranking.fill(&[], control.progress()).unwrap();
        let runs = ranking.runs.len();
        let Scored { proposal, .. } = &ranking.sorted()[0];
        assert!(likeness(&proposal.kernel(), &truth.middle()) > 0.85);
        runs
    });
    assert!(from_right <= from_wrong && from_wrong < STEPS.len());
}

#[test]
fn no_step_runs_twice_from_the_same_start() {
    let (control, observation) = (Control::default(), observed(&line(6.0, 12.0), Curve::Gamma, SHAPE));
    let mut ranking = ranking(&observation);
    let asked_for = steps::named(&["learned", "learned", "other_curve", "other_curve", "l0_from_best"]);
    ranking.fill(&asked_for, control.progress()).unwrap();
    let runs: std::collections::HashSet<_> = ranking.runs.iter().map(|run| (run.step, run.parent)).collect();
    assert_eq!(runs.len(), ranking.runs.len());
    assert!(asked_for.iter().all(|step| runs.iter().any(|run| run.0 == *step)));
}

#[test]
fn no_blur_wins_on_a_sharp_photo() {
    let sharp = observed(&Blur::single(Plane::filled((1, 1), 1.0)), Curve::Gamma, SHAPE);
    let ranking = with_blurs(&sharp, &[(&line(6.0, 12.0), Curve::Gamma), (&line(0.0, 4.0), Curve::Gamma)]);
    assert_eq!(ranking.refusal(), Some(Refusal::AlreadySharp));
}

#[test]
fn the_length_of_a_blur_shows_before_its_kernel_is_known() {
    for (length, side) in [(6.0, 320), (24.0, 320), (5.0, 1400)] {
        let found = observed(&line(0.6 * length, 0.8 * length), Curve::Gamma, (side, side)).2.apparent_length();
        assert!((0.6..1.6).contains(&(found / length)), "{found}");
    }
}

#[test]
fn only_a_large_photo_whose_finest_scales_are_noise_is_reduced() {
    let zoom = |plane: Plane| {
        let (pyramid, camera, _) = measured(plane);
        WorkingSize::choose(&pyramid, camera, 30.0).zoom
    };
    let enlarged = |side: usize| resize(&scene((side / 8, side / 8)), (side, side), Interpolation::Cubic);
    let noisy = |plane: Plane| plane.zip(&random_plane(plane.shape(), 1), |value, noise| value + 0.03 * noise);
    assert!(zoom(noisy(enlarged(1800))) < 0.7);
    assert_eq!(zoom(noisy(enlarged(800))), 1.0);
}
