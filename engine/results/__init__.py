"""What a fit hands back: `FitResult`, its messages, warnings and report, and the comparison of fits."""
