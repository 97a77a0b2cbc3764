"""The spectra that [records], [soil] and [synthetic] follow. It is shared by those stages, and is not one itself."""
