"""The three methods of computing the hazard at one site. They check each other."""
