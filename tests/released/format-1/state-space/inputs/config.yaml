name: Simulated cod, state-space
years: [2009, 2020]
seasons: [365.0]
missing_as_zero: []
plus_group_biology: pooled
species:
  cod:
    ages: [1, 6]
    plus_group: true
    abundance: modelled
    estimate: true
    m1:
      value: [0.2]
      multiplier: 1.0
      estimate: false
    maturity:
      value: [0.0, 0.3, 0.8, 1.0, 1.0, 1.0]
    female_share: 1.0
    recruitment_season: 1
    dies_of_predation: true
    fbar_ages: [3, 5]
    consumption: {multiplier: 1.0}
    recruitment:
      form: mean
      random: true
      sd: 0.5
      estimate: true
      leave_out: []
      weight: 1.0
    survival:
      sd: 0.2
      estimate: true
      age_groups: []
    fisheries:
      trawl:
        age_composition: {likelihood: multinomial, multiplier: 1.0}
        length_composition: {likelihood: multinomial, multiplier: 1.0}
        numbers_at_age:
          sd: 0.2
          multiplier: 1.0
          estimate: true
          age_groups: []
          by_season: false
          correlated: false
          correlation_groups: []
          omit_up_to: 0.0
        catch: {multiplier: 1.0, estimate: false, offset: 0.0}
        random_walk:
          sd: 0.2
          estimate: true
          age_groups: []
          by_age: [1, 2, 3]
          correlation: ar1
        seasons:
          catches: as_given
          estimate: false
          blocks: []
          closures: {}
    surveys:
      spring:
        age_composition: {likelihood: multinomial, multiplier: 1.0}
        length_composition: {likelihood: multinomial, multiplier: 1.0}
        numbers_at_age:
          sd: 0.3
          multiplier: 1.0
          estimate: true
          age_groups: []
          by_season: false
          correlated: false
          correlation_groups: []
          omit_up_to: 0.0
        timing: [0.3, 0.3]
        after_last_year: false
        unit: numbers
        catchability:
          form: estimated
          blocks: []
          age_groups: [1, 2]
          power: false
          power_groups: []
          power_pivot: 1.0
        index: {multiplier: 1.0, estimate: false, zeros: omit}
    penalties: {}
parameters: {}
data: tables
