# The sensitivity design of Garrison et al. (2010), Table 1, with this example's other prey.
# Run it with `mscaa sensitivity RUN --design sensitivity.yaml`.
cases:
  alpha: {set: alpha, to: [0.002, 0.006], each: true}   # `each` adds a run for every predator alone
  beta: {set: beta, to: [0.05, 0.2], each: true}
  equal_ranks: {equalise: ranks, each: true}
  fish_or_invertebrates: {equalise: ranks, groups: [[menhaden, anchovy, sciaenids], [macrozooplankton]], each: true}
  equal_overlap: {equalise: overlap, each: true}
  prey_size: {scale: prey_size, by: [0.8, 0.9, 1.1, 1.2]}
  no_anchovy: {remove: anchovy}
  no_sciaenids: {remove: sciaenids}
  no_macrozooplankton: {remove: macrozooplankton}
