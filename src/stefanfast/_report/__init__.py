"""Figures and pages.

Import from the modules themselves. Most need Matplotlib, which is slow to load.
"""
