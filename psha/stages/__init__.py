"""One folder for each stage of a run, and what several stages share. `stage.py` says what a folder holds."""
