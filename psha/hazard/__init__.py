"""Events and attenuation models to hazard curves and spectra."""
