"""The search for spans of time in which a diffusion model had other values."""
