"""The works that a methods paragraph may cite: how the text names each, and its reference."""

REFERENCES = {
    "Benistant, 2016": "Benistant. Sleep Apnoea Detection Using Small & Cheap Sensors. "
    "MSc thesis, University of Twente, 2016.",
    "Bland and Altman, 1986": "Bland and Altman. Lancet, 1986.",
    "Bland and Altman, 1999": "Bland and Altman. Stat Methods Med Res, 1999.",
    "Bland and Altman, 2007": "Bland and Altman. J Biopharm Stat, 2007.",
    "Carlstein, 1986": "Carlstein, 1986: the bootstrap of whole blocks.",
    "Chung, 2009": "Chung. The Development of Wireless Polysomnography System for Sleep "
    "Monitoring At Home. MSc thesis, National Chiao Tung University, 2009.",
    "ISO 80601-2-61": "ISO 80601-2-61: the standard for pulse oximeters.",
    "Korn and Graubard, 1998": "Korn and Graubard, 1998: intervals for rare events in clusters.",
    "Lin, 1989": "Lin, 1989: the concordance correlation coefficient.",
    "Menghini et al., 2021": "Menghini et al. Sleep 44, 2021.",
    "Passing and Bablok, 1983": "Passing and Bablok, 1983: regression for comparing methods.",
    "Rao and Scott, 1992": "Rao and Scott, 1992: proportions in clustered data.",
    "Shrout and Fleiss, 1979": "Shrout and Fleiss, 1979: intraclass correlations.",
    "Zou and Donner, 2008": "Zou and Donner, 2008: intervals by recovering variance estimates.",
    "Zou, 2013": "Zou, 2013: intervals for limits of agreement.",
}


def cited_in(paragraph: str) -> list[str]:
    return [reference for citation, reference in REFERENCES.items() if citation in paragraph]
