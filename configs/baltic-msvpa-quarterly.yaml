# Central Baltic herring and sprat, eaten by cod of known abundance: classic MSVPA by quarter.
# The tables are those of the ICES SMS key run of 2022 (ICES WGSAM, MIT licence). Name their folder with --data.
name: Baltic MSVPA, quarterly
years: [1974, 2021]

species:
  cod:
    ages: [1, 11]            # length groups, which do not follow cohorts
    plus_group: false
    abundance: known
  herring:
    ages: [0, 8]
    fbar_ages: [3, 6]
    surveys:
      acoustic_1982_1996: {timing: [0.8, 0.925], years: [1982, 1990]}   # later years repeat bias_october
      bias_october: {timing: [0.75, 0.825]}
    vpa:
      method: xsa
      q_plateau_age: 6
      min_se: 0.3
      f_shrinkage: {se: 1.5, years: 5, ages: 3}
      full_age: 3
      first_season: 3        # age 0 enters on 1 July
  sprat:
    ages: [0, 7]
    plus_group: false
    fbar_ages: [3, 5]
    surveys:
      acoustic_october: {timing: [0.75, 0.775]}
      acoustic_may: {timing: [0.325, 0.4]}
      lat_rus_acoustic: {timing: 0}
    vpa:
      method: xsa
      q_plateau_age: 5
      min_se: 0.3
      f_shrinkage: {se: 0.75, years: 5, ages: 3}
      full_age: 3
      first_season: 3        # age 0 enters on 1 July

predation:
  other_food: {biomass: 1000}
  predators:
    cod: {prey: [herring, sprat]}   # suitabilities are solved from the stomach data

msvpa:
  seasons: 4
