"""Exact link moments of MR and the zero-forcing family. docs/closed_forms.md has the formulas."""
