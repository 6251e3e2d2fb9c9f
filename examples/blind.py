"""Remove camera shake with no settings, and watch the kernel take shape from scale to scale."""

from pathlib import Path

import unblur
from _pictures import output_folder, save_row
from unblur import plot

pictures = output_folder(__doc__) / "pictures"

photo = unblur.read(Path(__file__).with_name("shaken.jpg"))
result = unblur.deblur(photo, trace=True)
print(f"{result.verdict}: a kernel of {result.kernel.shape}, noise of {result.noise:.2%}")

save_row(pictures / "blind.jpg", {"Photo": photo, "Restored": result.image}, kernel=result.kernel)
plot.scales(result.trace).savefig(pictures / "blind-scales.jpg", dpi=70)
