years: 20
scenarios:
  status_quo: {}
  fewer_hake: {f: {hake: 0.35}}
  no_seining: {fleet_times: {seine: 0}}
