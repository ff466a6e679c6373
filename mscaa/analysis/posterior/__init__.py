"""Sampling the posterior of a fit."""
