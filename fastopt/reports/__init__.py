"""Results as figures, LaTeX tables and self-contained HTML pages."""
