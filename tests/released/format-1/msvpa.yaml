# Part of the shipped, SIMULATED example.
name: Format 1, XSA
years: [2011, 2020]
data: tables
species:
  herring:
    ages: [1, 6]
    m1: 0.3
    maturity: {knife_edge: 3}
    fisheries: {commercial: {ages: [2, 6]}}
    surveys: {spring: {timing: 0.33}}
    vpa: {method: xsa, q_plateau_age: 2, min_se: 0.3, f_shrinkage: {se: 0.5, years: 3, ages: 2}}
