"""The evaluations' tables and pages."""
