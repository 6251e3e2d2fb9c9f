"""Photos with a known truth: a scene, a blur, and a camera or a laboratory that records it."""
