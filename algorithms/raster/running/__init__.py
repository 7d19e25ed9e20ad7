"""The tile engine, its workers, and the fixed sample of a scene."""
