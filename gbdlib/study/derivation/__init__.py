"""What a download lacks but implies: sums, rates and standardised rates."""
