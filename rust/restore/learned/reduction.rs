//! A large photo with a long blur holds only noise at its finest scales. It is restored smaller, and enlarged again.

use crate::blur::kernel::rescaled;
use crate::blur::{Blur, Field};
use crate::data::{Photo, Reading};
use crate::fft::Fft;
use crate::image::{Grid, Interpolation, Plane, Shape, resize};

/// The sizes that are tried, and the fewest pixels that a photo is reduced to.
const ZOOMS: [f32; 3] = [0.35, 0.5, 0.7];
const LEAST_PIXELS: f32 = 1.4e6;
/// The root mean square of the gradients in a detailed part of a sharp photo.
const DETAIL: f32 = 0.05;
/// Frequencies at which such a part would have less than this share of the noise's power cannot be restored.
const HOPELESS: f32 = 0.05;

/// The least size that keeps all frequencies with signal.
pub fn zoom(photo: Shape, blur: &Blur, noise: f32) -> f32 {
    let mut zooms = ZOOMS.into_iter().filter(|zoom| (photo.0 * photo.1) as f32 * zoom * zoom >= LEAST_PIXELS).peekable();
    if zooms.peek().is_none() {
        return 1.0;
    }
    let kernel = &blur.kernels()[blur.kernels().len() / 2];
    let mut fft = Fft::at_least((kernel.rows + 64, kernel.cols + 64));
    let (response, laplacian) = (fft.spectrum(kernel), fft.laplacian());
    let is_enough = |zoom: &f32| {
        // Resampling dims the last fifth of what it keeps.
        let ring = [0.4, 0.5].map(|cycles| 4.0 * (std::f32::consts::PI * cycles * zoom).sin().powi(2));
        let inside = response.data.iter().zip(&laplacian.data).filter(|pair| (ring[0]..ring[1]).contains(pair.1));
        let (sum, count) = inside.fold((0.0, 0.0), |(sum, count), (gain, rough)| (sum + gain.norm_sqr() / rough, count + 1.0));
        DETAIL * DETAIL * sum < crate::runtime::knob("HOPE", HOPELESS) * noise * noise * count
    };
    zooms.find(is_enough).unwrap_or(1.0)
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
    };
    let kernels = blur.kernels().iter().map(|kernel| shrunk(kernel, zoom)).collect();
    let blur = match blur {
        Blur::Uniform(_) => Blur::Uniform(kernels),
        Blur::Varying(field) => Blur::Varying(Field::new(kernels, field.grid(), shape)),
    };
    (small, blur)
}

fn shrunk(kernel: &Plane, zoom: f32) -> Plane {
    let side = |length: usize| 2 * ((length / 2) as f32 * zoom).ceil() as usize + 1;
    rescaled(kernel, zoom, (side(kernel.rows), side(kernel.cols)))
}

#[test]
fn only_a_large_noisy_photo_with_a_wide_blur_is_reduced() {
    let blur = |sigma| Blur::single(crate::image::filter::gaussian(&crate::blur::kernel::identity((41, 41)), sigma));
    assert!(zoom((3000, 4000), &blur(5.0), 0.01) < 0.5);
    assert_eq!(zoom((3000, 4000), &blur(0.5), 0.01), 1.0);
    assert_eq!(zoom((1000, 1500), &blur(5.0), 0.01), 1.0);
}
