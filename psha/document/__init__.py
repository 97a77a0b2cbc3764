"""Documents made of blocks, the plots in them, and their rendering as HTML or as text for a terminal."""
