"""How fish live and die, with no parameters, data or files. The fit, projections and the VPAs stand on it."""
