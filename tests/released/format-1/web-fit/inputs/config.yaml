name: Shelf web (simulated)
food_web:
  vulnerability:
    default: {default: 2.0}
  handling: {}
  switching: {}
  feeding_time: {}
  diet_sums: check
  detritus: complete
  discards: complete
  steps_per_month: 4
  stanzas:
    cod:
      groups:
        young cod: {first_month: 0, z: 1.4}
        adult cod: {first_month: 24, z: 0.55}
      leading: adult cod
      k: 0.2
      d: 0.6666666666666666
      maturity_weight: 0.12
      accumulation_rate: 0.0
      recruitment_power: 1.0
  fit:
    years: [1990, 2019]
    predators: [seals, adult cod, flatfish, herring, sandeel]
    prior_sd: 2.0
    absolute: []
parameters: {}
data: tables
