"""Figures for users, the book and the command line, all in one style."""
