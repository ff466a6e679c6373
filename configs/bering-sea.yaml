# Pollock, Pacific cod and arrowtooth flounder of the eastern Bering Sea, each of which eats all three.
# Settings only. The data are the 2017 inputs of CEATTLE (Holsman et al. 2016), as distributed with Rceattle:
#
#     mscaa fit configs/bering-sea.yaml --data PATH/TO/TABLES --out runs/bering-sea
#
# The tables give every cv and sample size, and the age-length keys, so none is set here.
# docs/validation-other-seas.md explains the choices and compares the results with CEATTLE.
name: Eastern Bering Sea
years: [1979, 2017]

species:
  pollock:
    ages: [1, 12]
    female_share: 0.5      # SSB is of females, as is usual in Alaska.
    recruitment: {sd: 1}
    penalties:
      initial_numbers: {sd: 1}
    fisheries:
      commercial:
        selectivity: logistic
    surveys:
      bottom_trawl:
        timing: 0.5
        unit: biomass
        selectivity: logistic
        catchability: {form: fixed, value: 1}  # A swept-area estimate, taken as absolute.
      acoustic:
        timing: 0.5
        unit: biomass
        selectivity: given   # By year, from the `survey_selectivity` table.

  pacific_cod:             # Length compositions only, fitted through the `length_at_age` table.
    ages: [1, 12]
    female_share: 0.5
    recruitment: {sd: 1}
    penalties:
      initial_numbers: {sd: 1}  # Lengths hardly tell the old ages of 1979 apart.
    fisheries:
      commercial:
        selectivity: logistic
    surveys:
      bottom_trawl:
        timing: 0.5
        unit: biomass
        selectivity: logistic
        catchability: {form: fixed, value: 1}

  arrowtooth_flounder:
    ages: [1, 21]
    # The lengths of both sexes together need a higher M than the table's. Held fixed, the model finds it in
    # predation on adults, which no stomach shows.
    m1: {estimate: true}
    female_share: 0.5
    recruitment: {sd: 1}
    penalties:
      initial_numbers: {sd: 1}
    fisheries:
      commercial:
        selectivity: logistic
    surveys:
      bottom_trawl:
        timing: 0.5
        unit: biomass
        selectivity: logistic
        catchability: {form: fixed, value: 1}

predation:
  other_food: {biomass: 66300}
  predators:
    # The diet is one average without years (`constant`), by predator and prey age.
    # The prey ages tell what sizes cod and arrowtooth prefer, so that is estimated.
    pollock:
      prey: [pollock, pacific_cod, arrowtooth_flounder]
      # Pollock of all ages eat age 1 alone, which shows no peak. This is the mean and sd of the diet's log
      # weight ratios, as `mscaa.fit_size_preference` finds them.
      size_preference: {mean: 3.4, sd: 0.9}
      diet: {by_prey_age: true, constant: true}
    pacific_cod:
      prey: [pollock, pacific_cod, arrowtooth_flounder]
      size_preference: {mean: 4, sd: 1.5, estimate: true}
      diet: {by_prey_age: true, constant: true}
    arrowtooth_flounder:
      prey: [pollock, pacific_cod, arrowtooth_flounder]
      size_preference: {mean: 4, sd: 1.5, estimate: true}
      diet: {by_prey_age: true, constant: true}
