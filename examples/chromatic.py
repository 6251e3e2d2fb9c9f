"""When the channels are exposed one after another, each has its own blur. Estimate a kernel for each."""

import numpy as np
import unblur
from _pictures import output_folder, save_row
from skimage import data
from unblur import metrics, simulate

pictures = output_folder(__doc__) / "pictures"

sharp = data.astronaut()[20:320, 80:400]
kernel = np.dstack([simulate.shake_kernel(15, seed=seed) for seed in (2, 3, 5)])
photo = simulate.add_gaussian_noise(simulate.blur(sharp, kernel), 0.005)

shared = unblur.deblur(photo, kernel_size=21)
separate = unblur.deblur(photo, kernel_size=21, chromatic=True)

images = {"Photo": photo, "One kernel": shared.image, "chromatic=True": separate.image}
for caption, image in images.items():
    print(f"{caption}: {metrics.aligned_psnr(image, sharp):.1f} dB")
save_row(pictures / "chromatic.jpg", images, kernel=separate.kernel)
