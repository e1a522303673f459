"""From the files that users write to settings and a problem."""
