"""Rules of integration with proved error. Each takes an integrand, and knows no model."""
