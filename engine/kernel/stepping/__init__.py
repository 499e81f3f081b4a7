"""What a method is written in: the linear model, steps, trials and stop tests."""
