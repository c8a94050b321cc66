"""The example: a made-up disease, simulated and written as the Results Tool would."""
