"""Small tools that know nothing of opinions."""
