"""Figures for the book and the command line, all in one style."""
