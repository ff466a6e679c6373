# Three small systems that between them use every option. They avoid short forms, for the plain model's sake.
# `truth` holds the parameters that simulate their data; systems.py invents F, recruits and the tables.

shelf:  # Predation on 1 January. First ages 0, 1 and 2; species with different years; several fleets.
  config:
    years: [1991, 2014]
    species:
      cod:
        ages: [2, 7]
        m1: {value: [0.3, 0.25, 0.2, 0.2, 0.2, 0.2], multiplier: 0.9}
        maturity: {knife_edge: 4}
        female_share: 0.5
        fbar_ages: [3, 5]
        consumption: {multiplier: 1.2}
        ageing_error: {cv: 0.08}
        recruitment: {form: ricker, sd: 0.15}
        fisheries:
          trawl:
            selectivity: {form: logistic, blocks: [2003]}
            catch: {sd: 0.03}
            age_composition: {sample_size: 2000}
          gillnet:
            years: [1996, 2014]
            selectivity: {form: double_logistic}
            catch: {lambda: 500, offset: 0.01}
            age_composition: {sample_size: 4000, multiplier: 0.5}
        surveys:
          spring:
            timing: [0.2, 0.4]
            ages: [2, 5]
            plus_group: true
            selectivity: {form: at_age, full_age: 4}
            index: {multiplier: 0.5}
          autumn:
            timing: [0.8, 0.8]
            ages: [2, 5]
            plus_group: true
            unit: biomass
            selectivity: {same_as: spring}
            catchability: {form: analytic, blocks: [2001]}
            index: {sd: 0.05}
            age_composition: {sample_size: 1000}
      herring:
        ages: [0, 5]
        plus_group: false
        recruitment: {form: beverton_holt, sd: 0.15}
        penalties: {initial_numbers: {sd: 0.5}}
        fisheries:
          seine:
            selectivity: {form: at_age, first_age: 1, full_age: 3, last_full_age: 4, blocks: [2005]}
            catch: {sd: 0.03}
            age_composition: {sample_size: 2000}
        surveys:
          acoustic:
            timing: [0.5, 0.5]
            ages: [1, 4]
            selectivity: {form: given}
            catchability: {form: estimated, value: 0.5, sd: 0.3, blocks: [2004]}
            index: {sd: 0.1, estimate: true}
            age_composition: {likelihood: dirichlet_multinomial, sample_size: 2000}
          larvae:
            timing: [0, 0]
            ages: [0, 0]
            index: {sd: 0.1}
      whiting:
        ages: [1, 4]
        years: [1997, 2011]
        consumption: {value: 2}
        recruitment: {sd: 0.3}
        penalties: {initial_numbers: {sd: 0.5}}
        fisheries:
          trawl:
            ages: [1, 3]
            selectivity: {form: at_age}
            catch: {sd: 0.03}
            age_composition: {sample_size: 2000}
        surveys:
          spring:
            timing: [0.3, 0.3]
            ages: [1, 4]
            selectivity: {form: given, values: [0.4, 1.2, 1, 1]}
            catchability: {form: fixed, value: 0.2}
            index: {sd: 0.05}
            age_composition: {sample_size: 1000}
    predation:
      other_food: {ecosystem_biomass: 3000}
      predators:
        cod:
          prey: {herring: {}, whiting: {size_preference: {mean: 3, sd: [0.8, 1.4]}}}
          size_preference: {mean: 3.5, sd: [1.5, 1.5], estimate: true}
          diet: {by_prey_age: true}
        whiting:
          prey: {herring: {}, whiting: {}}
          size_preference: {form: none}
          diet: {sample_size: 500, multiplier: 2}
  truth:
    {log_alpha/cod: 1.3, log_beta/cod: -3.3, log_alpha/herring: 3.9, log_beta/herring: -4.0,
     log_mean_recruitment/whiting: 5.0,
     selectivity_a50/cod/trawl/1991: 3.2, selectivity_a50/cod/trawl/2003: 4.0,
     log_selectivity_slope/cod/trawl/1991: 0.7, log_selectivity_slope/cod/trawl/2003: 0.4,
     selectivity_a50/cod/gillnet: 3.0, log_selectivity_slope/cod/gillnet: 0.9,
     selectivity_d50/cod/gillnet: 5.8, log_selectivity_fall/cod/gillnet: 0.6,
     selectivity/cod/spring/2: 0.3, selectivity/cod/spring/3: 0.7,
     selectivity/herring/seine/1991/1: 0.2, selectivity/herring/seine/1991/2: 0.6,
     selectivity/herring/seine/1991/5: 0.7, selectivity/herring/seine/2005/1: 0.05,
     selectivity/herring/seine/2005/2: 0.4, selectivity/herring/seine/2005/5: 0.5,
     selectivity/whiting/trawl/1: 0.15, selectivity/whiting/trawl/2: 0.6,
     log_q/herring/acoustic/1991: -0.9, log_q/herring/acoustic/2004: -0.4,
     log_q/whiting/spring: -1.6094379124341003,
     log_sd/herring/acoustic: -2.8, log_age_theta/herring/acoustic: -1.0,
     size_mean/cod: 4.2, log_size_sd/cod: 0.1,
     log_vulnerability/cod/herring: 2.2, log_vulnerability/cod/whiting: 2.0,
     log_vulnerability/whiting/herring: 1.0, log_vulnerability/whiting/whiting: 1.0}

basin:  # A known predator that switches, on mean numbers. Lengths, Dirichlet diets and stomach weights.
  config:
    years: [2001, 2020]
    species:
      seal:
        ages: [1, 4]
        abundance: known
        consumption: {evacuation: {alpha: 0.004, beta: 0.115}}
      hake:
        ages: [1, 6]
        m1: {value: 0.2}
        consumption: {value: [3, 2.5, 2, 2, 1.5, 1.5]}
        growth: {linf: 70, k: 0.25, t0: -0.3, cv: 0.07}
        recruitment: {sd: 0.3}
        penalties: {initial_numbers: {sd: 0.5}}
        fisheries:
          trawl:
            selectivity: {form: logistic, first_age: 2}
            catch: {sd: 0.03}
            length_composition: {likelihood: dirichlet_multinomial, sample_size: 3000}
        surveys:
          winter:
            timing: [0, 0.2]
            unit: biomass
            selectivity: {form: logistic}
            catchability: {form: estimated}
            length_composition: {sample_size: 2000}
      sprat:
        ages: [1, 5]
        fisheries:
          seine:
            selectivity: {form: at_age, full_age: 3}
            catch: {sd: 0.03}
            age_composition: {sample_size: 2000}
        surveys:
          acoustic:
            timing: [0.75, 0.75]
            ages: [1, 5]
            selectivity: {form: at_age, full_age: 2}
            index: {sd: 0.05}
            length_composition: {sample_size: 2000}
    predation:
      other_food: {biomass_by_year: {2003: 500, 2016: 800}}
      abundance: mean
      iterations: 6
      predators:
        seal:
          prey:
            hake: {size_preference: {mean: 2, sd: [1.2, 1.2]}}
            sprat: {size_preference: {mean: 4, sd: [1, 1.2], estimate: true}}
          switching: {exponent: 1.2, estimate: true}
          diet: {likelihood: dirichlet, estimate: true, by_prey_age: true}
        hake:
          prey: {sprat: {}}
          size_preference: {mean: 3, sd: [1.5, 1.5]}
          switching: {exponent: 1.5}
          diet: {likelihood: dirichlet, sample_size: 300}
  truth:
    {log_mean_recruitment/hake: 3.5, selectivity_a50/hake/trawl: 2.8, log_selectivity_slope/hake/trawl: 0.6,
     selectivity_a50/hake/winter: 1.5, log_selectivity_slope/hake/winter: 0.5, log_q/hake/winter: -0.5,
     log_length_theta/hake/trawl: -0.7,
     selectivity/sprat/seine/1: 0.2, selectivity/sprat/seine/2: 0.6, selectivity/sprat/acoustic/1: 0.5,
     size_mean/seal/sprat: 3.8, log_size_sd_below/seal/sprat: -0.3, log_size_sd_above/seal/sprat: 0.3,
     switching/seal: 1.6, log_diet_precision/seal: -0.6,
     log_vulnerability/seal/hake: 2.0, log_vulnerability/seal/sprat: 1.5, log_vulnerability/hake/sprat: 0.8}

bay:  # No predation. Estimated M1, rules by name, Curti's penalties, and totals summed from numbers at age.
  config:
    years: [1981, 2000]
    species:
      plaice:
        ages: [1, 6]
        m1: {estimate: true}
        ageing_error: {sd: [0.1, 0.2, 0.2, 0.3, 0.3, 0.4]}
        growth: {sd: 2.5}
        recruitment: {form: beverton_holt, sd: 0.15}
        penalties:
          initial_numbers: {lambda: 0.001}
          recruitment_cv: {lambda: 20, max: 0.01}
          biomass_floor: {lambda: 0.01, min: 3}
        fisheries:
          beam:
            selectivity: {form: at_age, full_age: 3, full_value: 0.9}
            catch: {sd: 0.1, estimate: true}
            age_composition: {sample_size: 2000}
            length_composition: {sample_size: 500}
        surveys:
          summer:
            timing: [0.6, 0.6]
            ages: [1, 6]
            selectivity: {form: at_age, full_age: 2}
            catchability: {form: fixed, value: 0.3}
            index: {sd: 0.05, estimate: true}
            age_composition: {sample_size: 2000}
      sole:
        ages: [2, 6]
        plus_group: false
        fisheries:
          beam:
            selectivity: {form: given, values: [0.3, 0.8, 1, 1, 1]}
            catch: {sd: 0.03}
            age_composition: {sample_size: 3000}
        surveys:
          summer:
            timing: [0.6, 0.6]
            ages: [2, 5]
            selectivity: {form: logistic}
            index: {sd: 0.05}
            age_composition: {sample_size: 3000}
    parameters:
      log_m1/plaice: {prior: {mean: -1.5, sd: 0.5}, bounds: [-3, 0]}
      log_selectivity_slope/sole/summer: {value: 0.5, fixed: true}
  truth:
    {log_m1/plaice: -1.2, log_alpha/plaice: 2.0, log_beta/plaice: -3.0, log_q/plaice/summer: -1.2039728043259361,
     log_sd/plaice/beam: -2.3, log_sd/plaice/summer: -2.3,
     selectivity/plaice/beam/1: 0.1, selectivity/plaice/beam/2: 0.5, selectivity/plaice/summer/1: 0.6,
     selectivity_a50/sole/summer: 2.5, log_selectivity_slope/sole/summer: 0.5}
