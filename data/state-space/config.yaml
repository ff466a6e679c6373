# SIMULATED data, not an assessment: a predator and its prey as a state-space model. Recruitment, survival and F
# are random effects, and their sds are estimated. The true values are in true/. Units: millions, kg, thousand tonnes.
name: Simulated cod and herring, state-space
years: [1991, 2020]
data: tables

species:
  cod:
    ages: [1, 6]
    m1: 0.2
    maturity: [0, 0.3, 0.8, 1, 1, 1]
    fbar_ages: [3, 5]
    recruitment: {form: ricker, random: true, sd: 0.5, estimate: true}
    survival: {sd: 0.2}                 # every sd here is a start value; `estimate: false` would fix it
    fisheries:
      trawl:                            # as in SAM: F walks by age, and numbers at age are lognormal
        random_walk: {sd: 0.2, by_age: [1, 2, 3], correlation: ar1}
        numbers_at_age: {sd: 0.2, estimate: true}
    surveys:
      spring:
        timing: 0.3
        catchability: {form: estimated, age_groups: [1, 2]}
        numbers_at_age: {sd: 0.3, estimate: true}

  herring:
    ages: [1, 5]
    m1: 0.15
    maturity: [0, 0.6, 1, 1, 1]
    recruitment: {form: ar1, random: true, sd: 0.5, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      pelagic:                          # one walk scales a selectivity; the data are totals and age compositions
        random_walk: {sd: 0.2}
        selectivity: {form: at_age, full_age: 3}
    surveys:
      acoustic: {timing: 0.8, selectivity: {form: at_age, full_age: 2}}

predation:
  other_food: {biomass: 3000}
  predators:
    cod:
      prey:
        herring: {mean: 3.5, sd: 1.3}
