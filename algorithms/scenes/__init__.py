"""Opens inputs, and says what their bands are."""
