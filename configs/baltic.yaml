# Herring and sprat of the central Baltic, eaten by cod of known abundance.
# Settings only. The data are the inputs of ICES WGSAM's 2022 SMS key run, summed from quarters to years:
#
#     mscaa fit configs/baltic.yaml --data PATH/TO/TABLES --out runs/baltic
#
# docs/validation-other-seas.md explains the choices and compares the results with SMS.
name: Central Baltic
years: [1974, 2021]

species:
  cod:
    ages: [1, 11]          # Length groups, not ages. A known predator follows no cohorts, so that is fine.
    abundance: known       # From the `abundance` table.

  herring:
    ages: [0, 8]           # Cod eat many fish of age 0. Their rates are those of July to December.
    fbar_ages: [3, 6]
    recruitment: {sd: 1}   # Weak: it only steadies the last cohorts, which few data have seen.
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 5}
        catch: {sd: 0.1}
        # The source gives no errors. The Dirichlet-multinomial finds the effective sample size below this cap.
        age_composition: {likelihood: dirichlet_multinomial, sample_size: 1000}
    surveys:
      acoustic_1982_1996:
        years: [1982, 1990]  # From 1991 it nearly repeats the October survey, and would count twice.
        timing: [0.8, 0.925]
        ages: [1, 8]
        selectivity: {form: at_age, full_age: 3}
        index: {sd: 0.3, estimate: true}
        age_composition: {likelihood: dirichlet_multinomial, sample_size: 1000}
      bias_october:
        timing: [0.75, 0.825]
        ages: [1, 7]
        selectivity: {form: at_age, full_age: 3}
        index: {sd: 0.3, estimate: true}
        age_composition: {likelihood: dirichlet_multinomial, sample_size: 1000}

  sprat:
    ages: [0, 7]
    plus_group: false      # As in the data: survivors of age 7 leave the model.
    fbar_ages: [3, 5]
    recruitment: {sd: 1}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 4}
        catch: {sd: 0.1}
        age_composition: {likelihood: dirichlet_multinomial, sample_size: 1000}
    surveys:
      acoustic_october:
        timing: [0.75, 0.775]
        ages: [1, 7]
        selectivity: {form: at_age, full_age: 3}
        index: {sd: 0.3, estimate: true}
        age_composition: {likelihood: dirichlet_multinomial, sample_size: 1000}
      acoustic_may:
        timing: [0.325, 0.4]
        ages: [1, 7]
        selectivity: {form: at_age, full_age: 3}
        index: {sd: 0.3, estimate: true}
        age_composition: {likelihood: dirichlet_multinomial, sample_size: 1000}
      lat_rus_acoustic:    # An autumn survey of age 0, given as age 1 on 1 January. One age needs no selectivity.
        timing: 0
        ages: 1
        index: {sd: 0.3, estimate: true}

predation:
  other_food: {biomass: 1000}
  abundance: mean          # The cod are means over the year, so they should meet the year's mean prey.
  predators:
    cod:
      prey: [herring, sprat]
      # Estimated from how the diet changes with the size of cod. The start is prey of 1/150 of their weight.
      size_preference: {mean: 5, sd: 1.5, estimate: true}
      # Totals by prey species. The table's split by prey age rests on SMS's own estimates, so is not fitted.
      diet: {likelihood: dirichlet, estimate: true}
