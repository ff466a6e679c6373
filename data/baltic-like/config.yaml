# SIMULATED data, not an assessment: cod, herring and sprat by quarter, with Baltic-like biology.
# It is set up as the ICES key runs are. The true values are in true/. Units: millions, kg, thousand tonnes.
name: Simulated cod, herring and sprat, by quarter
years: [2006, 2020]
seasons: 4                              # or the days of each, like [90, 91, 92, 92]
data: tables

species:
  cod:
    ages: [1, 7]
    m1: 0.2
    maturity: [0, 0.2, 0.6, 0.9, 1, 1, 1]
    fbar_ages: [3, 5]
    recruitment: {sd: 0.5}
    fisheries:
      trawl:
        ages: [2, 7]
        selectivity: {form: free, full_age: 4}
        seasons:                        # its catches are annual, so the pattern is given
          pattern: [1.5, 1, 0.5, 1]
          closures: {2019: 3, 2020: 3}
        numbers_at_age: {sd: 0.15, estimate: true, sd_bounds: [0.1, 1.4]}
    surveys:
      winter:
        timing: 0
        after_last_year: true           # its rows of 2021 are fitted to the survivors
        catchability: {form: estimated, age_groups: [1, 2, 3]}
        numbers_at_age: {sd: 0.2, estimate: true}

  herring:
    ages: [0, 6]
    m1: 0.15
    maturity: [0, 0, 0.7, 0.9, 1, 1, 1]
    fbar_ages: [3, 5]
    recruitment_season: 3               # age 0 enters on 1 July
    recruitment: {sd: 0.5}
    fisheries:
      pelagic:
        ages: [1, 6]
        selectivity: {form: free, full_age: 3}
        seasons:                        # its catches are by quarter, so show the pattern
          pattern: {1: [1, 1, 1, 1], 2: [1, 1, 1, 1]}
          estimate: true
        numbers_at_age: {estimate: true, age_groups: [1, 2]}
    surveys:
      acoustic:
        timing: [0.75, 0.85]
        catchability: {form: estimated, age_groups: [0, 1, 2]}
        numbers_at_age: {estimate: true, age_groups: [0, 1]}

  sprat:
    ages: [0, 4]
    m1: 0.2
    maturity: [0, 0.3, 0.9, 1, 1]
    fbar_ages: [2, 4]
    recruitment_season: 3
    recruitment: {sd: 0.5}
    fisheries:
      pelagic:
        ages: [1, 4]
        selectivity: {form: free, full_age: 2}
        seasons: {pattern: [1, 1, 0, 1], estimate: true}    # no fishing in the third quarter
        numbers_at_age: {estimate: true}
    surveys:
      acoustic:
        timing: [0.75, 0.85]
        catchability: {form: estimated, age_groups: [0, 1]}
        numbers_at_age: {estimate: true}

predation:
  predators:
    cod:
      prey: [herring, sprat]
      size_preference: {mean: 5, sd: 1.5, estimate: true}
      size_range: [5, 3000]             # of its own weight over its prey's
      other_food: 1000
      overlap: [{prey: sprat, seasons: 3, estimate: true}]
      stomachs: {likelihood: dirichlet} # by length class, in `stomach_contents` and `length_key`
