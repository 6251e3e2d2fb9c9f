//! A large photo with a long blur holds only noise at its finest scales. It is restored smaller, and enlarged again.

use crate::blur::kernel::{extent, shrunk};
use crate::blur::{Blur, Field};
use crate::camera::Curve;
use crate::camera::fringes::clear_depth;
use crate::data::{Photo, Reading};
use crate::image::{Grid, Interpolation, resize};

/// The sizes that are tried, and the fewest pixels that a photo is reduced to.
const ZOOMS: [f32; 3] = [0.35, 0.5, 0.7];
const LEAST_PIXELS: f32 = 1.4e6;
/// Frequencies at which the blur's fringes are shallower than this, in nats, hold too little signal to restore.
const HOPELESS: f32 = 0.35;
/// A blur must stay this long, so that it has fringes to tell by.
const LEAST_LENGTH: f32 = 12.0;

/// The least size that keeps all frequencies with signal.
pub fn zoom(photo: &Photo, blur: &Blur, curve: Curve) -> f32 {
    let ((rows, cols), (height, width)) = (photo.shape(), extent(&blur.kernels()[blur.kernels().len() / 2]));
    let is_enough = |&zoom: &f32| {
        (rows * cols) as f32 * zoom * zoom >= LEAST_PIXELS
            && height.max(width) as f32 * zoom >= LEAST_LENGTH
            // Resampling dims the last fifth of what it keeps.
            && clear_depth(photo, blur, curve, 0.4 * zoom..0.55 * zoom) < HOPELESS
    };
    ZOOMS.into_iter().find(is_enough).unwrap_or(1.0)
}

pub fn reduced(photo: &Photo, blur: &Blur, zoom: f32) -> (Photo, Blur) {
    let (rows, cols) = photo.shape();
    let shape = ((rows as f32 * zoom).ceil() as usize, (cols as f32 * zoom).ceil() as usize);
    let nearest = |readings: &Grid<Reading>| {
        Grid::from_fn(shape, |y, x| readings[((2 * y + 1) * rows / (2 * shape.0), (2 * x + 1) * cols / (2 * shape.1))])
    };
    let small = Photo {
        channels: photo.channels.iter().map(|plane| resize(plane, shape, Interpolation::Cubic)).collect(),
        readings: photo.readings.as_ref().map(|all| all.iter().map(nearest).collect()),
        weights: None,
    };
    let kernels = blur.kernels().iter().map(|kernel| shrunk(kernel, zoom, kernel.shape())).collect();
    let blur = match blur {
        Blur::Uniform(_) => Blur::Uniform(kernels),
        Blur::Varying(field) => Blur::Varying(Field::new(kernels, field.grid(), shape)),
    };
    (small, blur)
}

#[test]
fn only_a_large_photo_whose_finest_scales_are_noise_is_reduced() {
    use crate::image::Plane;
    use crate::image::testing::random_plane;
    let (blur, shape) = (Blur::single(Plane::filled((1, 41), 1.0 / 41.0)), (1700, 1700));
    let scene = random_plane(blur.scene_shape(shape), 1);
    let photo = |plane| Photo::plain(vec![plane]);
    let detailed = photo(crate::blur::Operator::new(&blur, shape).apply(&scene, 0));
    assert_eq!(zoom(&detailed, &blur, Curve::Straight), 1.0);
    assert_eq!(zoom(&photo(random_plane(shape, 2).map(|value| 0.5 * value)), &blur, Curve::Straight), 0.7);
    assert_eq!(zoom(&photo(random_plane((400, 400), 2)), &blur, Curve::Straight), 1.0);
}
