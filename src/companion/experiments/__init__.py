"""The data and measurements behind the book's chapters."""
