"""What is minimised, and the certificate of each problem."""
