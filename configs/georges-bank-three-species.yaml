# Cod, silver hake and herring on Georges Bank, after Curti (2012), manuscript I.
#
#   mscaa example georges-bank --out georges-bank
#   mscaa fit configs/georges-bank-three-species.yaml --data georges-bank/tables --out three
#
# The manuscript's own data file is not public, so this is fitted to these three species' rows of the
# nine-species tables, whose consumption rates differ. From the manuscript: the surveys, the ages of full
# selection, the size preferences (its Table 5) and the ecosystem's biomass. From the nine-species study:
# M1, the weights of the data and the penalties. The ages of maturity are rough, and affect only SSB.
name: Georges Bank, three species
years: [1978, 2007]

species:
  cod:
    ages: [1, 10]
    m1: 0.2
    maturity: {knife_edge: 2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 4}
        catch: {lambda: 150, offset: 0.001}
        age_composition: {sample_size: 50}
    surveys:
      fall:
        timing: 0.8333333333
        selectivity: {form: at_age, full_age: 3}
        index: {lambda: 75}
        age_composition: {sample_size: 50}

  silver_hake:
    ages: [1, 6]
    m1: 0.05
    maturity: {knife_edge: 2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 3}
        catch: {lambda: 250, offset: 0.001}
        age_composition: {sample_size: 50}
    surveys:
      fall:
        timing: 0.8333333333
        selectivity: {form: at_age, full_age: 2}
        index: {lambda: 100}
        age_composition: {sample_size: 50}
    penalties:
      recruitment_cv: {lambda: 1, max: 0.7}

  herring:
    ages: [1, 6]
    m1: 0.1
    maturity: {knife_edge: 3}
    fisheries:
      commercial:
        selectivity: {form: at_age, first_age: 2, full_age: 3}
        catch: {lambda: 75, offset: 0.001}
        age_composition: {sample_size: 10}
    surveys:
      spring:
        timing: 0.3333333333
        selectivity: {form: at_age, full_age: 2}
        index: {lambda: 100}
        age_composition: {sample_size: 50}
    penalties:
      initial_numbers: {lambda: 5.5e-5}
      recruitment_cv: {lambda: 10000, max: 0.4}

predation:
  other_food: {ecosystem_biomass: 15000}
  predators:
    cod:
      prey:
        cod: {mean: 4.159, sd: 2.259}
        silver_hake: {mean: 4.833, sd: 1.875}
        herring: {mean: 3.996, sd: 1.433}
      diet: {sample_size: 15}
    silver_hake:
      prey:
        silver_hake: {mean: 3.946, sd: 2.979}
        herring: {mean: 2.261, sd: 1.093}
      diet: {sample_size: 10}
