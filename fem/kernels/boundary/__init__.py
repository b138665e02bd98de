"""The boundary-element kernel (Belytschko and Liu 1992, section 7.2), for a uniform elastic plane part.

Its arithmetic accepts complex numbers throughout, so that a complex step gives exact derivatives.
"""
