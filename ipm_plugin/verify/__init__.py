"""The test of an answer and of a certificate, on the original data."""
