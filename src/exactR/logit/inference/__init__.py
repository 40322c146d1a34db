"""What the likelihood tells: posteriors, derivatives and fitted priors."""
