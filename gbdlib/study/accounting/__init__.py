"""From a team's own files to results that the chapters read as they would a download."""
