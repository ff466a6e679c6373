name: Simulated cod, herring and sprat, by quarter
years: [2015, 2020]
seasons: [91.25, 91.25, 91.25, 91.25]
missing_as_zero: []
plus_group_biology: pooled
species:
  cod:
    ages: [1, 7]
    plus_group: true
    abundance: modelled
    estimate: true
    m1:
      value: [0.2]
      multiplier: 1.0
      estimate: false
    maturity:
      value: [0.0, 0.2, 0.6, 0.9, 1.0, 1.0, 1.0]
    female_share: 1.0
    recruitment_season: 1
    dies_of_predation: true
    fbar_ages: [3, 5]
    consumption: {multiplier: 1.0}
    recruitment:
      form: mean
      random: false
      sd: 0.5
      estimate: false
      leave_out: []
      weight: 1.0
    fisheries:
      trawl:
        ages: [2, 7]
        selectivity:
          form: free
          full_age: 4
          blocks: []
        age_composition: {likelihood: multinomial, multiplier: 1.0}
        length_composition: {likelihood: multinomial, multiplier: 1.0}
        numbers_at_age:
          sd: 0.15
          multiplier: 1.0
          estimate: true
          age_groups: []
          by_season: false
          sd_bounds: [0.1, 1.4]
          correlated: false
          correlation_groups: []
          omit_up_to: 0.0
        catch: {multiplier: 1.0, estimate: false, offset: 0.0}
        seasons:
          catches: as_given
          pattern:
            '0': [1.5, 1.0, 0.5, 1.0]
          estimate: false
          blocks: []
          closures:
            '2019': [3]
            '2020': [3]
    surveys:
      winter:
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
        timing: [0.0, 0.0]
        after_last_year: true
        unit: numbers
        catchability:
          form: estimated
          blocks: []
          age_groups: [1, 2, 3]
          power: false
          power_groups: []
          power_pivot: 1.0
        index: {multiplier: 1.0, estimate: false, zeros: omit}
    penalties: {}
  herring:
    ages: [0, 6]
    plus_group: true
    abundance: modelled
    estimate: true
    m1:
      value: [0.15]
      multiplier: 1.0
      estimate: false
    maturity:
      value: [0.0, 0.0, 0.7, 0.9, 1.0, 1.0, 1.0]
    female_share: 1.0
    recruitment_season: 3
    dies_of_predation: true
    fbar_ages: [3, 5]
    consumption: {multiplier: 1.0}
    recruitment:
      form: mean
      random: false
      sd: 0.5
      estimate: false
      leave_out: []
      weight: 1.0
    fisheries:
      pelagic:
        ages: [1, 6]
        selectivity:
          form: free
          full_age: 3
          blocks: []
        age_composition: {likelihood: multinomial, multiplier: 1.0}
        length_composition: {likelihood: multinomial, multiplier: 1.0}
        numbers_at_age:
          sd: 0.3
          multiplier: 1.0
          estimate: true
          age_groups: [1, 2]
          by_season: false
          correlated: false
          correlation_groups: []
          omit_up_to: 0.0
        catch: {multiplier: 1.0, estimate: false, offset: 0.0}
        seasons:
          catches: as_given
          pattern:
            '1': [1.0, 1.0, 1.0, 1.0]
            '2': [1.0, 1.0, 1.0, 1.0]
          estimate: true
          blocks: []
          closures: {}
    surveys:
      acoustic:
        age_composition: {likelihood: multinomial, multiplier: 1.0}
        length_composition: {likelihood: multinomial, multiplier: 1.0}
        numbers_at_age:
          sd: 0.3
          multiplier: 1.0
          estimate: true
          age_groups: [0, 1]
          by_season: false
          correlated: false
          correlation_groups: []
          omit_up_to: 0.0
        timing: [0.75, 0.85]
        after_last_year: false
        unit: numbers
        catchability:
          form: estimated
          blocks: []
          age_groups: [0, 1, 2]
          power: false
          power_groups: []
          power_pivot: 1.0
        index: {multiplier: 1.0, estimate: false, zeros: omit}
    penalties: {}
  sprat:
    ages: [0, 4]
    plus_group: true
    abundance: modelled
    estimate: true
    m1:
      value: [0.2]
      multiplier: 1.0
      estimate: false
    maturity:
      value: [0.0, 0.3, 0.9, 1.0, 1.0]
    female_share: 1.0
    recruitment_season: 3
    dies_of_predation: true
    fbar_ages: [2, 4]
    consumption: {multiplier: 1.0}
    recruitment:
      form: mean
      random: false
      sd: 0.5
      estimate: false
      leave_out: []
      weight: 1.0
    fisheries:
      pelagic:
        ages: [1, 4]
        selectivity:
          form: free
          full_age: 2
          blocks: []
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
        catch: {multiplier: 1.0, estimate: false, offset: 0.0}
        seasons:
          catches: as_given
          pattern:
            '0': [1.0, 1.0, 0.0, 1.0]
          estimate: true
          blocks: []
          closures: {}
    surveys:
      acoustic:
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
        timing: [0.75, 0.85]
        after_last_year: false
        unit: numbers
        catchability:
          form: estimated
          blocks: []
          age_groups: [0, 1]
          power: false
          power_groups: []
          power_pivot: 1.0
        index: {multiplier: 1.0, estimate: false, zeros: omit}
    penalties: {}
predation:
  predators:
    cod:
      size_preference:
        form: lognormal
        mean: 5.0
        sd: [1.5, 1.5]
        estimate: true
      size_range: [5.0, 3000.0]
      other_food: {biomass: 1000.0, size_exponent: 0.0, estimate: false, reference_weight: 1.0}
      diet: {likelihood: multinomial, multiplier: 1.0, estimate: false, by_prey_age: false, constant: false}
      stomachs: {likelihood: dirichlet, multiplier: 1.0, estimate: false, rescale: true, least_other: 0.0}
      switching: {exponent: 1.0, estimate: false}
      prey:
        herring: {}
        sprat: {}
      overlap:
      - prey: [sprat]
        seasons: [3]
        value: 1.0
        estimate: true
  outside_area: safe
  abundance: start
  iterations: 10
parameters: {}
data: tables
