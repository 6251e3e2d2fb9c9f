use super::*;
use crate::image::testing::{assert_close, random_kernel, random_plane};

const PHOTO: Shape = (23, 30);

fn blurs() -> Vec<Blur> {
    let field = |grid: Shape, shape| {
        let kernels = (0..grid.0 * grid.1).map(|seed| random_kernel(shape, seed as u64)).collect();
        Blur::Varying(Field::new(kernels, grid, PHOTO))
    };
    let mut blurs: Vec<Blur> =
        [(1, 1), (5, 3), (4, 6), (7, 20)].map(|shape| Blur::single(random_kernel(shape, 1))).into();
    blurs.extend([field((3, 4), (5, 6)), field((1, 2), (4, 11)), field((1, 1), (3, 3))]);
    blurs
}

fn direct(blur: &Blur, scene: &Plane) -> Plane {
    let (rows, cols) = blur.kernel_shape();
    let share = |node: usize, y: usize, x: usize| match blur {
        Blur::Uniform(_) => 1.0,
        Blur::Varying(Field { down, across, .. }) => {
            down.weight(node / across.nodes, y as f32) * across.weight(node % across.nodes, x as f32)
        }
    };
    Plane::from_fn(PHOTO, |y, x| {
        let convolved = |kernel: &Plane| {
            kernel.indexed().map(|(i, j, tap)| tap * scene[(y + rows - 1 - i, x + cols - 1 - j)]).sum::<f32>()
        };
        blur.kernels().iter().enumerate().map(|(node, kernel)| share(node, y, x) * convolved(kernel)).sum()
    })
}

#[test]
fn the_fft_equals_direct_convolution() {
    for blur in blurs() {
        let scene = random_plane(blur.scene_shape(PHOTO), 2);
        assert_close(&Operator::new(&blur, PHOTO).apply(&scene, 0), &direct(&blur, &scene), 1e-5);
    }
}

#[test]
fn the_adjoint_identity_holds() {
    for blur in blurs() {
        let (scene, photo) = (random_plane(blur.scene_shape(PHOTO), 3), random_plane(PHOTO, 4));
        let mut operator = Operator::new(&blur, PHOTO);
        assert!((operator.apply(&scene, 0).dot(&photo) - operator.adjoint(&photo, 0).dot(&scene)).abs() < 1e-3);
    }
}

#[test]
fn a_crop_is_blurred_as_it_is_in_the_whole() {
    let part = Rect::new((7, 11), (9, 12));
    for blur in blurs() {
        let scene = random_plane(blur.scene_shape(PHOTO), 5);
        let behind = scene.crop(Rect::new(part.corner(), blur.scene_shape(part.shape())));
        assert_close(
            &Operator::new(&blur.crop(part), part.shape()).apply(&behind, 0),
            &direct(&blur, &scene).crop(part),
            1e-5,
        );
    }
}

#[test]
fn centring_keeps_every_tap() {
    let kernel = random_kernel((9, 6), 6);
    let centred = kernel::centred(&[kernel.window((0, -8), (20, 15))]).remove(0);
    let (y, x) = kernel::centroid(&centred);
    assert!(y.abs() <= 0.5 && x.abs() <= 0.5 && (centred.sum() - 1.0).abs() < 1e-5);
}
