"""What a study leaves behind: the result, its files, its figures and its report.

Import from the modules themselves. Some need Matplotlib or h5py, which are slow to load.
"""
