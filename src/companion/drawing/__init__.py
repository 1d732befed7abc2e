"""Curves and fields on Matplotlib axes. Results draw themselves with these."""
