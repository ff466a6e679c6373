# What is lost by managing these SIMULATED stocks on a state-space assessment, and not on the truth?
#   mscaa mse RUN --design mse.yaml
years: 10
iterations: 10                          # enough for a first look; risks need some hundreds

procedures:
  perfect:
    assessment: true_state
    f: {cod: 0.3, herring: 0.25}
  state_space: {like: perfect, assessment: refit}
