use super::*;
use crate::blur::{Blur, Field, Operator};
use crate::data::{Anscombe, DataTerm, Gaussian, Photo};
use crate::image::testing::{assert_close, random_kernel, random_plane};
use crate::prior::{CrossChannel, Palette, SparseGradient, weighted};
use crate::runtime::{Control, Random};

const PHOTO: (usize, usize) = (135, 150);

#[test]
fn the_energy_never_rises_and_nothing_drifts() {
    let channels = (0..3).map(|seed| random_plane(PHOTO, seed)).collect();
    let photo = Photo::new(channels, &[random_plane(PHOTO, 4).map(|value| value > 0.001)], 0.999);
    let field = Field::new((0..4).map(|seed| random_kernel((4, 11), seed)).collect(), (2, 2), PHOTO);
    let priors = [
        weighted(0.01, SparseGradient { p: 0.8 }),
        weighted(0.01, CrossChannel { p: 1.0, pairs: [1.0; 3] }),
        weighted(0.01, Palette { count: 3, colours: Vec::new() }),
    ];
    let terms: [&dyn DataTerm; 2] = [&Gaussian, &Anscombe::new(100.0, 1.0)];
    for (blur, term) in [Blur::single(random_kernel((9, 6), 5)), Blur::Varying(field)].iter().zip(terms) {
        let scene = (6..9).map(|seed| random_plane(blur.scene_shape(PHOTO), seed)).collect();
        let mut walk = SceneWalk::new(scene, &photo, blur, term, &priors);
        walk.record();
        walk.run(Schedule { sweeps: 4.0, ..Schedule::XIAO }, &mut Random::new(0), Control::default().progress())
            .unwrap();

        let energies: Vec<f64> = walk.history.as_ref().unwrap().rounds.iter().map(|round| round.energy).collect();
        assert!(energies.len() == 4 && energies.is_sorted_by(|a, b| a > b));
        assert!((energies[3] / walk.energy().unwrap() - 1.0).abs() < 1e-5);
        let fresh = photo.residuals(&walk.scene, &mut Operator::new(blur, PHOTO));
        fresh.iter().zip(&walk.residuals).for_each(|(fresh, kept)| assert_close(kept, fresh, 1e-5));
    }
}

#[test]
fn the_kernel_walk_and_the_descent_find_the_same_kernel() {
    let truth = random_kernel((5, 7), 1);
    let auto = Plane::from_fn((9, 13), |y, x| 0.4f32.powi((y.abs_diff(4) + x.abs_diff(6)) as i32));
    let cross =
        Plane::from_fn((5, 7), |y, x| truth.indexed().map(|(i, j, tap)| tap * auto[(4 + y - i, 6 + x - j)]).sum());
    let (control, start) = (Control::default(), || KernelFit::new(Plane::new((5, 7)), &auto, &cross));

    let (mut walked, mut descended) = (start(), start());
    let schedule = Schedule { step: 0.01, round: 10.0, sweeps: 1000.0, ..Schedule::XIAO };
    walked.walk(&[], schedule, &mut Random::new(0), control.progress()).unwrap();
    descended.descend(&Plane::new((5, 7)), 100, control.progress()).unwrap();
    assert_close(&walked.kernel, &truth, 2e-3);
    assert_close(&descended.kernel, &truth, 2e-3);
}
