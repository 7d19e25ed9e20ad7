"""Methods fitted to a scene. A step returns a scene that is computed tile by tile as it is read.

A job saves that, or hands it to another step, with no file between.
"""
