"""Methods for pulse oximetry."""
