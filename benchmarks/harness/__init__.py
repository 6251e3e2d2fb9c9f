"""The measurements behind quality.py, claims.py and speed.py."""
