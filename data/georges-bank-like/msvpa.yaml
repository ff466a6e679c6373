# The same SIMULATED tables as config.yaml, for the deterministic mode: `mscaa msvpa msvpa.yaml --out RUN`.
name: Simulated cod, silver hake and herring, MSVPA
years: [1991, 2020]
data: tables

species:
  cod:
    ages: [1, 10]
    m1: 0.2
    maturity: [0.1, 0.5, 0.9, 1, 1, 1, 1, 1, 1, 1]
    surveys:
      spring: {timing: 0.33}
      fall: {timing: 0.83}
    vpa:
      method: xsa
      q_plateau_age: 3
      min_se: 0.3
      f_shrinkage: {se: 0.5, years: 3, ages: 3}
      plus_group_f: oldest_fished_age   # some years have no fish of the oldest true age in their samples

  silver_hake:
    ages: [1, 6]
    m1: 0.1
    maturity: [0.2, 0.8, 1, 1, 1, 1]
    surveys:
      spring: {timing: 0.33}
      fall: {timing: 0.83}
    vpa:
      method: xsa
      q_plateau_age: 2
      min_se: 0.3
      f_shrinkage: {se: 0.5, years: 3, ages: 2}
      plus_group_f: oldest_fished_age

  herring:
    ages: [1, 6]
    m1: 0.1
    maturity: [0, 0.2, 0.8, 1, 1, 1]
    fisheries:
      commercial: {ages: [2, 6]}        # none are caught at age 1
    surveys:
      spring: {timing: 0.33}
      fall: {timing: 0.83}
    vpa:
      method: xsa
      q_plateau_age: 2
      min_se: 0.3
      f_shrinkage: {se: 0.5, years: 3, ages: 2}
      plus_group_f: oldest_fished_age

# Suitabilities are solved from the stomachs. These have no prey ages, so size preference splits each share.
predation:
  other_food: {ecosystem_biomass: 15000}
  predators:
    cod:
      prey:
        cod: {mean: 4.159, sd: 2.259}
        silver_hake: {mean: 4.833, sd: 1.875}
        herring: {mean: 3.996, sd: 1.433}
    silver_hake:
      prey:
        silver_hake: {mean: 3.946, sd: 2.979}
        herring: {mean: 2.261, sd: 1.093}
