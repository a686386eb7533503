"""SNR to performance: power control, successive interference cancellation and rates."""
