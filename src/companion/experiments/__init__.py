"""The data and measurements behind the book's chapters. They change with the book."""
