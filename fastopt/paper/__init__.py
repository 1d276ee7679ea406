"""The five experiments of the FAST paper's section 5, and its claims about them."""
