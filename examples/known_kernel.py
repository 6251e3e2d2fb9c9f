"""Undo a blur that you know: a steady motion, and a lens out of focus."""

import unblur
from _pictures import output_folder, save_row
from skimage import data
from unblur import kernels, metrics, simulate

pictures = output_folder(__doc__) / "pictures"
sharp = data.chelsea()[30:290, 90:390]

for name, kernel in {"motion": kernels.line(21, angle=30), "defocus": kernels.disk(5)}.items():
    photo = simulate.add_gaussian_noise(simulate.blur(sharp, kernel), 0.003)
    restored = unblur.deconvolve(photo, kernel).image
    print(f"{name}: {metrics.aligned_psnr(photo, sharp):.1f} dB -> {metrics.aligned_psnr(restored, sharp):.1f} dB")
    save_row(pictures / f"known-{name}.jpg", {"Photo": photo, "Restored": restored}, kernel=kernel)
