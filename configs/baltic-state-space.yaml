# baltic.yaml, which explains its settings, with recruitment, survival and F as random effects:
#
#     mscaa fit configs/baltic-state-space.yaml --data PATH/TO/TABLES --out runs/baltic-state-space
name: Central Baltic, state-space
years: [1974, 2021]

species:
  cod:
    ages: [1, 11]
    abundance: known

  herring:
    ages: [0, 8]
    fbar_ages: [3, 6]
    recruitment: {random: true, sd: 1, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 5}
        random_walk: {sd: 0.2}
        catch: {sd: 0.1}
        age_composition: {likelihood: dirichlet_multinomial, sample_size: 1000}
    surveys:
      acoustic_1982_1996:
        years: [1982, 1990]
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
    plus_group: false
    fbar_ages: [3, 5]
    recruitment: {random: true, sd: 1, estimate: true}
    survival: {sd: 0.2}
    fisheries:
      commercial:
        selectivity: {form: at_age, full_age: 4}
        random_walk: {sd: 0.2}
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
      lat_rus_acoustic:
        timing: 0
        ages: 1
        index: {sd: 0.3, estimate: true}

predation:
  other_food: {biomass: 1000}
  abundance: mean
  predators:
    cod:
      prey: [herring, sprat]
      size_preference: {mean: 5, sd: 1.5, estimate: true}
      diet: {likelihood: dirichlet, estimate: true}
