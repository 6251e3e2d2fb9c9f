"""A camera that rolls blurs the corners differently from the middle. Estimate a field of kernels."""

import unblur
from _pictures import output_folder, save_row
from skimage import data
from unblur import metrics, plot, simulate

pictures = output_folder(__doc__) / "pictures"

sharp = data.astronaut()[:400]
photo = simulate.add_gaussian_noise(simulate.shake(sharp, 13, roll=1.5, seed=2), 0.005)

single = unblur.deblur(photo, varying=False)
field = unblur.deblur(photo, varying=True)

images = {"Photo": photo, "One kernel": single.image, "varying=True": field.image}
for caption, image in images.items():
    print(f"{caption}: {metrics.aligned_psnr(image, sharp):.1f} dB")
save_row(pictures / "varying.jpg", images)
plot.kernel(field.kernel).savefig(pictures / "varying-kernels.png", dpi=80)
