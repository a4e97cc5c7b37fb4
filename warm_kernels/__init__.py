"""Kernels that start with the scientific libraries loaded, for the build, tests and marker."""
