# An invented food web of a shelf sea, in t/km² and years. Its effort and surveys are SIMULATED, with the
# vulnerabilities in true/vulnerability.csv.
name: Shelf web (simulated)
data: tables

food_web:
  vulnerability: 2                # the start of a fit, and the centre of its prior
  stanzas:
    cod:
      groups:
        young cod: {first_month: 0, z: 1.4}
        adult cod: {first_month: 24, z: 0.55}
      leading: adult cod
      k: 0.2
      maturity_weight: 0.12
  fit:                            # for `mscaa fit-web`
    years: [1990, 2019]
    predators: [seals, adult cod, flatfish, herring, sandeel]
