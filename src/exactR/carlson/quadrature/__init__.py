"""R for real exponents and for large counts, by quadrature with proved error bounds."""
