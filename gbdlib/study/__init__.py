"""From a parameter file and its inputs to the study that every chapter shares."""
