# Five small systems that between them use every option. They avoid short forms, for the plain model's sake.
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

sound:  # Three unequal seasons, with numbers at age and stomachs by length, much as in a key run.
  config:
    years: [2001, 2016]
    seasons: [120, 90, 155]
    species:
      gull:
        ages: [1, 2]
        abundance: known
        consumption: {value: 30}
      saithe:
        ages: [1, 6]
        consumption: {value: [4, 3, 2.5, 2, 2, 2]}
        dies_of_predation: false
        spawning_time: 0.4
        fbar_ages: [3, 5]
        ageing_error: {cv: 0.08}
        recruitment: {form: ricker, sd: 0.2, estimate: true}
        fisheries:
          trawl:
            ages: [1, 5]
            selectivity: {form: free, full_age: 3, last_full_age: 4, blocks: [2009]}
            seasons: {catches: annual, pattern: {1: [0, 1, 2], 3: [1.5, 1, 0.5]}, closures: {2004: [1], 2015: [1, 2]}}
            scaling: {years: [2006, 2007], age_groups: [3]}
            numbers_at_age: {sd: 0.025, multiplier: 1.5, correlated: true}
        surveys:
          winter:
            timing: [0, 0]
            ages: [1, 5]
            plus_group: true
            after_last_year: true
            catchability: {form: estimated, age_groups: [2, 4], power: true, power_ages: [1, 3], power_groups: [2]}
            numbers_at_age: {sd: 0.1, estimate: true, age_groups: [3], correlated: true, correlation_groups: [3]}
          eggs:
            timing: [0.9, 0.9]
            unit: ssb
            index: {sd: 0.05}
      sandeel:
        ages: [0, 3]
        plus_group: false
        recruitment_season: 2
        recruitment:
          {form: hockey_stick, break_ssb: 25, sd: 0.3, estimate: true, sd_bounds: [0.05, 1], years: [2003, 2015],
           leave_out: [2008], weight: 0.5}
        penalties: {initial_numbers: {sd: 0.5}}
        fisheries:
          seine:
            selectivity: {form: free, full_age: 2, full_value: 0.8}
            seasons:
              {pattern: {0: [0, 1, 1], 1: [2, 1, 0], 2: [1, 3, 0.5]}, estimate: true, blocks: [2010],
               closures: {2005: [2], 2012: [1, 2, 3]}}
            numbers_at_age: {sd: 0.1, estimate: true, by_season: true, age_groups: [1], omit_up_to: 0.001}
        surveys:
          acoustic:  # Across all three seasons, so that age 0 is there for only a part of it.
            timing: [0.25, 0.7]
            ages: [0, 3]
            catchability: {age_groups: each, blocks: [2008]}
            numbers_at_age: {sd: 0.1, estimate: true, age_groups: each}
          dredge:
            timing: [0.9, 0.9]
            ages: [0, 2]
            selectivity: {form: given, values: [0.5, 1, 0.8]}
            catchability: {form: estimated, power: true}
            numbers_at_age: {sd: 0.1, estimate: true}
    predation:
      outside_area: eaten
      defaults: {size_range: stomachs, other_food: {biomass: 300}, stomachs: {sample_size: 400}}
      predators:
        gull:
          prey: {saithe: {}, sandeel: {size_range: [10, 150]}}
          other_food: {size_exponent: -0.3}
          overlap: [{prey: [sandeel, saithe], seasons: [3], value: 0.4}]
          stomachs: {likelihood: multinomial, multiplier: 2}
        saithe:
          prey: {sandeel: {}}
          size_preference: {mean: 4, sd: [1.5, 1.5], estimate: true}
          other_food: {biomass: 200, estimate: true, reference_weight: 0.5}
          overlap:
            - {prey: [sandeel], seasons: [1], estimate: true}
            - {prey: [other], seasons: [3], estimate: true}
          stomachs: {estimate: true, factor_bounds: [0.1, 5], rescale: false, least_other: 0.001}
    parameters:
      log_sd_at_age/sandeel/acoustic/2: {shared: old}
      log_sd_at_age/sandeel/acoustic/3: {shared: old}
      log_sd_at_age/sandeel/dredge: {shared: old}
  truth:
    {log_alpha/saithe: 1.2, log_beta/saithe: -3.3, log_recruitment_sd/saithe: -1.6,
     log_alpha/sandeel: 5.2, log_recruitment_sd/sandeel: -1.2,
     log_selectivity/saithe/trawl/2001/1: -1.5, log_selectivity/saithe/trawl/2001/2: 0.2,
     log_selectivity/saithe/trawl/2001/5: -0.3, log_selectivity/saithe/trawl/2009/1: -2.0,
     log_selectivity/saithe/trawl/2009/2: -0.6, log_selectivity/saithe/trawl/2009/5: 0.1,
     log_reported_share/saithe/trawl/2006/1: -0.7, log_reported_share/saithe/trawl/2006/3: -0.3,
     log_reported_share/saithe/trawl/2007/1: -0.5, log_reported_share/saithe/trawl/2007/3: -0.1,
     logit_age_correlation/saithe/trawl: 0.3,
     log_q/saithe/winter/1: -2.0, log_q/saithe/winter/2: -1.2, log_q/saithe/winter/4: -0.8,
     log_power/saithe/winter/1: 0.3, log_power/saithe/winter/2: -0.2,
     log_sd_at_age/saithe/winter/1: -2.1, log_sd_at_age/saithe/winter/3: -2.6,
     logit_age_correlation/saithe/winter/1: -0.2, logit_age_correlation/saithe/winter/3: 0.8,
     log_selectivity/sandeel/seine/0: -1.5, log_selectivity/sandeel/seine/1: -0.4,
     log_seasonal_f/sandeel/seine/2001/season2/0: -0.5, log_seasonal_f/sandeel/seine/2010/season2/0: 0.3,
     log_seasonal_f/sandeel/seine/2001/season1/1: 0.2, log_seasonal_f/sandeel/seine/2010/season1/1: -0.4,
     log_seasonal_f/sandeel/seine/2001/season1/2: 0.4, log_seasonal_f/sandeel/seine/2010/season1/2: -0.2,
     log_seasonal_f/sandeel/seine/2001/season2/2: -0.3, log_seasonal_f/sandeel/seine/2010/season2/2: 0.1,
     log_sd_at_age/sandeel/seine/season1/1: -3.2, log_sd_at_age/sandeel/seine/season2/0: -2.5,
     log_sd_at_age/sandeel/seine/season2/1: -3.5, log_sd_at_age/sandeel/seine/season3/0: -2.7,
     log_sd_at_age/sandeel/seine/season3/1: -3.0,
     log_q/sandeel/acoustic/2001/0: -1.5, log_q/sandeel/acoustic/2001/1: -0.7, log_q/sandeel/acoustic/2001/2: -0.5,
     log_q/sandeel/acoustic/2001/3: -0.6, log_q/sandeel/acoustic/2008/0: -1.2, log_q/sandeel/acoustic/2008/1: -0.3,
     log_q/sandeel/acoustic/2008/2: -0.2, log_q/sandeel/acoustic/2008/3: -0.4,
     log_sd_at_age/sandeel/acoustic/0: -2.5, log_sd_at_age/sandeel/acoustic/1: -2.8,
     log_sd_at_age/sandeel/acoustic/2: -3.1, log_q/sandeel/dredge: -2.0, log_power/sandeel/dredge: -0.15,
     log_vulnerability/gull/saithe: 2.5, log_vulnerability/gull/sandeel: 2.0,
     log_vulnerability/saithe/sandeel: 1.5, size_mean/saithe: 4.3, log_size_sd/saithe: 0.2,
     other_food_exponent/saithe: 0.25, log_overlap/saithe/sandeel/season1: -0.6,
     log_overlap/saithe/other/season3: 0.4, log_stomach_precision/saithe: -0.5}

firth:  # Two unequal seasons, on mean numbers, with totals, compositions and diets by age.
  config:
    years: [1991, 2006]
    seasons: [150, 216]
    species:
      pollack:
        ages: [0, 4]
        recruitment_season: 2
        consumption: {evacuation: {alpha: 0.004, beta: 0.115}}
        m1: {estimate: true}
        growth: {sd: 2.5}
        recruitment: {sd: 0.3}
        penalties: {initial_numbers: {sd: 0.5}, biomass_floor: {lambda: 0.01, min: 8}}
        fisheries:
          trawl:  # An F for each season.
            selectivity: {form: logistic}
            seasons: {closures: {1996: [1]}}
            catch: {sd: 0.03}
            age_composition: {likelihood: dirichlet_multinomial, sample_size: 3000}
          gillnet:  # Annual catches, taken evenly.
            years: [1994, 2006]
            selectivity: {form: logistic, first_age: 1}
            scaling: {years: [1999]}
            catch: {sd: 0.03}
            length_composition: {sample_size: 2000}
        surveys:
          summer:
            timing: [0.3, 0.6]
            ages: [0, 4]
            unit: biomass
            selectivity: {form: at_age, full_age: 2}
            catchability: {form: fixed, value: 0.3}
            index: {sd: 0.05}
            age_composition: {sample_size: 2000}
          winter:
            timing: [0, 0]
            ages: [1, 3]
            plus_group: true
            unit: biomass
            after_last_year: true
            selectivity: {same_as: summer}
            catchability: {power: true}
            index: {sd: 0.05}
      capelin:
        ages: [1, 4]
        years: [1993, 2006]
        recruitment: {form: beverton_holt, sd: 0.2}
        fisheries:
          seine:  # Seasonal totals, and an estimated pattern.
            selectivity: {form: at_age, full_age: 3}
            seasons: {pattern: {1: [1, 1]}, estimate: true}
            catch: {sd: 0.03}
            age_composition: {sample_size: 2000}
          trap:  # Annual totals, summed from numbers at age, and a given pattern.
            selectivity: {form: given, values: [0.2, 0.6, 1, 1]}
            seasons: {pattern: {1: [2, 0.5]}}
            catch: {sd: 0.03}
            age_composition: {sample_size: 2000}
        surveys:
          acoustic:
            timing: [0.7, 0.7]
            ages: [1, 4]
            selectivity: {form: at_age, full_age: 2}
            index: {sd: 0.05}
            age_composition: {sample_size: 2000}
          larvae:
            timing: [0.2, 0.2]
            unit: ssb
            catchability: {form: estimated, power: true}
            index: {sd: 0.05}
    predation:
      other_food: {ecosystem_biomass: 900}
      abundance: mean
      iterations: 4
      outside_area: safe
      predators:
        pollack:
          prey: {capelin: {}, pollack: {size_range: [8, 1000]}}
          size_preference: {mean: 3, sd: [1.5, 2]}
          switching: {exponent: 1.3, estimate: true}
          overlap: [{prey: [capelin], seasons: [2], estimate: true}, {prey: [other], seasons: [1], value: 0.7}]
          diet: {by_prey_age: true, sample_size: 1000}
  truth:
    {log_m1/pollack: -1.3, log_mean_recruitment/pollack: 4.4, log_alpha/capelin: 4.6, log_beta/capelin: -3.5,
     selectivity_a50/pollack/trawl: 1.5, log_selectivity_slope/pollack/trawl: 0.5,
     selectivity_a50/pollack/gillnet: 2.2, log_selectivity_slope/pollack/gillnet: 0.8,
     log_age_theta/pollack/trawl: -0.8, log_reported_share/pollack/gillnet/1999: -0.5,
     selectivity/pollack/summer/0: 0.4, selectivity/pollack/summer/1: 0.7, log_q/pollack/summer: -1.2039728043259361,
     log_q/pollack/winter: -1.0, log_power/pollack/winter: -0.3,
     selectivity/capelin/seine/1: 0.2, selectivity/capelin/seine/2: 0.6, selectivity/capelin/acoustic/1: 0.5,
     log_seasonal_f/capelin/seine/season1/1: 0.5, log_q/capelin/larvae: 1.0, log_power/capelin/larvae: 0.2,
     log_vulnerability/pollack/capelin: 2.0, log_vulnerability/pollack/pollack: 3.0, switching/pollack: 1.4,
     log_overlap/pollack/capelin/season2: -0.5}
