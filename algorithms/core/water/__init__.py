"""The forces that drive a level set towards water. They are positive on it, and about ±2 where they are sure."""
