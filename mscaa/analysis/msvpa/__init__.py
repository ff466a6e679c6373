"""Running VPAs and MSVPAs, and their sensitivities."""
