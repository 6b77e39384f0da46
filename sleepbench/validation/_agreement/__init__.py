"""Agreement between a device's measurements and a reference's."""

from sleepbench.validation._agreement.analysis import AgreementParams, BlandAltman, bland_altman
from sleepbench.validation._agreement.correlation import association, icc
from sleepbench.validation._agreement.screening import cut_off_table, severity_table

__all__ = [
    "AgreementParams",
    "BlandAltman",
    "association",
    "bland_altman",
    "cut_off_table",
    "icc",
    "severity_table",
]
