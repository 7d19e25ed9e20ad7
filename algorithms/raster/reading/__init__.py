"""Files, masks, views and stacks."""
