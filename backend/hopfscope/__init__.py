"""Bifurcations of reaction–diffusion models with delays, taxis and cross-diffusion."""
