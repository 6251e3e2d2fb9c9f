"""Lights far brighter than white are clipped by the sensor, and ring unless the solver knows. By default it does."""

import unblur
from _pictures import output_folder, save_row
from skimage import data
from unblur import metrics, simulate

pictures = output_folder(__doc__) / "pictures"

scene = data.rocket()[150:, 170:490] / 255
scene[scene.min(axis=2) > 0.9] *= 30  # the floodlights
kernel = simulate.shake_kernel(19, seed=5)
photo = simulate.clip(simulate.add_gaussian_noise(simulate.blur(scene, kernel), 0.003))

images = {
    "Photo": photo,
    "saturation=False": unblur.deconvolve(photo, kernel, saturation=False).image,
    "Default": unblur.deconvolve(photo, kernel).image,
}
for caption, image in images.items():
    print(f"{caption}: {metrics.aligned_psnr(simulate.clip(image), simulate.clip(scene)):.1f} dB")
save_row(pictures / "night-lights.jpg", images)
