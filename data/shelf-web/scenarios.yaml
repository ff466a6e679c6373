# Ecosim: mscaa project RUN --scenarios scenarios.yaml
years: 25
scenarios:
  base: {}
  half_trawling: {fleet_times: {trawl: 0.5}}
  more_seining: {fleet_times: {seine: 2}}
  poor_years: {search: {phytoplankton: 0.8}}
