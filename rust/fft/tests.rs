use super::*;
use crate::image::testing::{assert_close, random_plane};

#[test]
fn equals_the_naive_transform() {
    let plane = random_plane((13, 21), 1);
    let mut fft = Fft::at_least(plane.shape());
    let (rows, cols) = fft.shape();
    for (line, index, value) in fft.spectrum(&plane).indexed() {
        let phase =
            |y: usize, x: usize| (index * y % rows) as f32 / rows as f32 + (line * x % cols) as f32 / cols as f32;
        let naive: Complex = plane.indexed().map(|(y, x, pixel)| pixel * Complex::cis(-TAU * phase(y, x))).sum();
        assert!((value - naive).norm() < 1e-3, "{value} is not {naive}");
    }
}

#[test]
fn comes_back_for_odd_and_even_sizes() {
    for shape in [(1, 1), (7, 8), (16, 9), (50, 83), (200, 300)] {
        let plane = random_plane(shape, 2);
        let mut copy = plane.clone();
        Fft::at_least(shape).filter(&mut copy, |_, _| {});
        assert_close(&copy, &plane, 1e-5);
    }
}

#[test]
fn a_transfer_function_inverts_to_its_kernel() {
    let kernel = random_plane((11, 5), 3);
    let mut fft = Fft::at_least((40, 24));
    let transfer = fft.transfer(&kernel);
    assert_close(&fft.inverse_around_zero(|line, out| out.copy_from_slice(transfer.row(line)), (5, 2)), &kernel, 1e-5);
}
