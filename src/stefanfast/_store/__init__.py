"""What is kept on disk: the folder, HDF5, checkpoints, tables and exports.

Import from the modules themselves. Some need h5py, which is slow to load.
"""
