# A daily forecast: `mscaa project RUN --scenarios scenarios.yaml`.
years: 20
recruitment:                            # without `random: false`, each of `iterations` futures has its own draws
  striped_bass: {form: ricker, random: false}
  weakfish: {form: quartiles, random: false}
  menhaden: {form: quartiles, random: false}
scenarios:
  status_quo: {f: last_year}
  bass_recovery: {times: {striped_bass: 0.5}}
  lean_years:
    predators: {bluefish: {times: 2}}
    other_prey: {anchovy: {times: 0.5}}
    recruitment_times: {menhaden: 0.7}
