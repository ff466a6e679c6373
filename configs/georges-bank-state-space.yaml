# The nine species of Georges Bank as a state-space model: recruitment, survival and F are random effects.
#
#   mscaa example georges-bank --out georges-bank
#   mscaa fit configs/georges-bank-state-space.yaml --data georges-bank/tables \
#     --start georges-bank/start.csv --out state-space
#
# Ages, M1, selectivities, sample sizes, the errors of catches, size preferences and the ecosystem's biomass
# are those of Curti (2012). Dogfish and skate are held at that study's values, which the start file gives.
# The errors of the survey indices are estimated, and that study's penalties are left out. The ages of
# maturity are rough, and affect only SSB.

name: "Georges Bank, state-space"
years: [1978, 2007]

species:
  spiny_dogfish:
    ages: [1, 31]
    m1: 0.092
    maturity: {knife_edge: 12}
    estimate: false
    fisheries:
      commercial: {selectivity: {form: at_age, first_age: 13, full_age: 15}, catch: false}

  winter_skate:
    ages: [1, 21]
    m1: 0.1
    maturity: {knife_edge: 11}
    estimate: false
    fisheries:
      commercial: {selectivity: {form: at_age, full_age: 4}, catch: false}

  goosefish:
    ages: [1, 10]
    m1: 0.3
    maturity: {knife_edge: 5}
    recruitment: {random: true, sd: 0.7, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 7}
        random_walk: {sd: 0.4}
        catch: {sd: 0.035, offset: 0.001}
        age_composition: {sample_size: 75}
    surveys:
      spring:
        timing: 0.3333
        selectivity: {form: at_age, full_age: 6}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 50}
      fall:
        timing: 0.8333
        selectivity: {same_as: spring}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 50}

  cod:
    ages: [1, 10]
    m1: 0.2
    maturity: {knife_edge: 2}
    recruitment: {random: true, sd: 0.7, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 4}
        random_walk: {sd: 0.4}
        catch: {sd: 0.058, offset: 0.001}
        age_composition: {sample_size: 50}
    surveys:
      fall:
        timing: 0.8333
        selectivity: {form: at_age, full_age: 3}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 50}

  mackerel:
    ages: [1, 10]
    m1: 0.1
    maturity: {knife_edge: 2}
    recruitment: {random: true, sd: 0.7, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 6}
        random_walk: {sd: 0.4}
        catch: {sd: 0.071, offset: 0.001}
        age_composition: {sample_size: 10}
    surveys:
      spring:
        timing: 0.3333
        selectivity: {form: at_age, full_age: 2}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 5}

  pollock:
    ages: [1, 9]
    m1: 0.2
    maturity: {knife_edge: 4}
    recruitment: {random: true, sd: 0.7, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 8}
        random_walk: {sd: 0.4}
        catch: {sd: 0.058, offset: 0.001}
        age_composition: {sample_size: 15}
    surveys:
      spring:
        timing: 0.3333
        selectivity: {form: at_age, full_age: 6}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 10}
      fall:
        timing: 0.8333
        selectivity: {same_as: spring}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 10}

  white_hake:
    ages: [1, 7]
    m1: 0.2
    maturity: {knife_edge: 3}
    recruitment: {random: true, sd: 0.7, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 3}
        random_walk: {sd: 0.4}
        catch: {sd: 0.038, offset: 0.001}
        age_composition: {sample_size: 30}
    surveys:
      spring:
        timing: 0.3333
        selectivity: {form: at_age, full_age: 4}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 30}
      fall:
        timing: 0.8333
        selectivity: {same_as: spring}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 30}

  silver_hake:
    ages: [1, 6]
    m1: 0.05
    maturity: {knife_edge: 2}
    recruitment: {random: true, sd: 0.7, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 3}
        random_walk: {sd: 0.4}
        catch: {sd: 0.045, offset: 0.001}
        age_composition: {sample_size: 50}
    surveys:
      fall:
        timing: 0.8333
        selectivity: {form: at_age, full_age: 2}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 50}

  herring:
    ages: [1, 6]
    m1: 0.1
    maturity: {knife_edge: 3}
    recruitment: {random: true, sd: 0.7, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      commercial:
        selectivity: {form: at_age, first_age: 2, full_age: 3}
        random_walk: {sd: 2, estimate: false}  # Until 1996 its catch leaps up to a hundredfold.
        catch: {sd: 0.082, offset: 0.001}
        age_composition: {sample_size: 10}
    surveys:
      spring:
        timing: 0.3333
        selectivity: {form: at_age, full_age: 2}
        # Herring's catches are too small to fix its size. Without this prior, about the value of the
        # penalised fit, the stock is 100 times as large and the verdict says that it has run away.
        catchability: {form: estimated, value: 0.05, sd: 0.2}
        index: {sd: 0.5, estimate: true}
        age_composition: {sample_size: 50}

predation:
  other_food: {ecosystem_biomass: 15000}

  predators:
    spiny_dogfish:
      prey: [silver_hake, herring, mackerel, cod, goosefish]
      size_preference: {mean: 3.67342, sd: [1.02087, 3.13697]}
      diet: {sample_size: 35}
    winter_skate:
      prey: [silver_hake, herring, mackerel]
      size_preference: {mean: 6.74571, sd: [1.33454, 1.28648]}
      diet: {sample_size: 45}
    goosefish:
      prey: [cod, silver_hake, herring, mackerel]
      size_preference: {mean: 2.71921, sd: [0.877321, 2.24128]}
      diet: {sample_size: 10}
    cod:
      prey: [cod, silver_hake, herring, mackerel, white_hake]
      size_preference: {mean: 3.78816, sd: [0.671505, 2.25424]}
      diet: {sample_size: 15}
    pollock:
      prey: [mackerel, silver_hake, herring]
      size_preference: {mean: 4.39999, sd: [0.769224, 2.05211]}
      diet: {sample_size: 10}
    white_hake:
      prey: [white_hake, silver_hake, herring, mackerel]
      size_preference: {mean: 1.95002, sd: [0.265703, 2.84469]}
      diet: {sample_size: 10}
    silver_hake:
      prey: [silver_hake, herring, mackerel]
      size_preference: {mean: 2.1, sd: [0.519764, 2.30409]}
      diet: {sample_size: 10}

parameters:
  log_survival_sd: {shared: survival}  # One sd for all species.
