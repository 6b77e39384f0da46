"""The formats of single devices, programs and data sets."""
