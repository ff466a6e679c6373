# What happens to herring if cod recover? Scenarios for the shipped example, whose data are simulated:
#   mscaa project RUN --scenarios georges-bank-like-scenarios.yaml
years: 30
iterations: 300
average: 5                              # the future has the mean biology and selectivity of the last 5 years
recruitment: empirical_hockey_stick     # for all species, or by species
base: status_quo

scenarios:
  status_quo: {f: last_year}
  unfished: {f: 0}
  cod_recovery: {times: {cod: 0.25}}
  cod_fished_down: {f: {cod: 0.6}}
  herring_rule:                         # herring F falls as its SSB falls from 150 to 50 thousand tonnes
    like: cod_recovery
    rule: {herring: {f: 0.35, trigger: 150, limit: 50}}
  quotas:                               # thousand tonnes for three years, and then an F
    catch: {cod: 30, herring: 25}
    f: {cod: {2024: 0.2}, herring: {2024: 0.3}}
  lean_years:
    recruitment_times: {herring: 0.7}
    other_food: {times: {2025: 0.8}}
