"""With few photons the noise grows with the brightness. Say how many make white, and the data term allows for it."""

import unblur
from _pictures import output_folder, save_row
from skimage import data
from unblur import metrics, simulate

pictures = output_folder(__doc__) / "pictures"

sharp = data.camera()[60:340, 120:400]
kernel = simulate.shake_kernel(15, seed=2)
photo = simulate.add_poisson_noise(simulate.blur(sharp, kernel), 300, read_noise=1)

images = {
    "Photo": photo,
    "Gaussian noise assumed": unblur.deconvolve(photo, kernel).image,
    "Poisson noise": unblur.deconvolve(photo, kernel, noise=unblur.Poisson(300, read_noise=1)).image,
}
for caption, image in images.items():
    print(f"{caption}: {metrics.aligned_psnr(image, sharp):.1f} dB")
save_row(pictures / "low-light.jpg", images)
