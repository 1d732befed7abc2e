"""Running many samples, and what is measured on them: fields, errors, orders and intervals."""
