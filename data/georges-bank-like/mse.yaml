# Is it safe to assess these SIMULATED stocks one species at a time, or to follow a survey?
#   mscaa mse RUN --design mse.yaml
years: 20
iterations: 30                          # enough for a first look; risks need some hundreds
implementation_error: 0.1               # the sd of ln(catch / quota)
reference_points: {cod: {b_lim: 80}, silver_hake: {b_lim: 40}, herring: {b_lim: 70}}

operating_models:
  base: {}
  lean_herring: {recruitment_times: {herring: 0.7}}

procedures:
  perfect:                              # what the rules would give if the stocks were known
    assessment: true_state
    rule:
      cod: {f: 0.25, trigger: 120}
      silver_hake: {f: 0.3, trigger: 60}
      herring: {f: 0.25, trigger: 150}
  multispecies: {like: perfect, assessment: refit}
  single_species: {like: perfect, assessment: single_species}
  steady:                               # a decision every second year, in small steps unless a stock is low
    like: multispecies
    every: 2
    data_lag: 2
    max_change: {down: 0.2, up: 0.2, below_trigger: false}
    total_catch: 110
  survey_trend:
    index_rule: {default: spring}
    max_change: 0.2
