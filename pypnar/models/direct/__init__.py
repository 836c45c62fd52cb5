"""`DirectPNAR`: one count regression for each horizon."""
