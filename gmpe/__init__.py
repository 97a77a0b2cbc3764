"""Attenuation models."""
