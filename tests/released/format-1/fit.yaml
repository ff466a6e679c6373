# Part of the shipped, SIMULATED example.
name: Format 1
years: [2011, 2020]
data: tables
species:
  silver_hake:
    ages: [1, 4]
    m1: 0.1
    maturity: {knife_edge: 2}
    recruitment: {sd: 0.7}
    fisheries: {commercial: {selectivity: {form: at_age, full_age: 3}}}
    surveys: {spring: {timing: 0.33, selectivity: {form: at_age, full_age: 2}}}
  herring:
    ages: [1, 5]
    m1: 0.1
    maturity: {knife_edge: 3}
    recruitment: {sd: 0.7}
    fisheries: {commercial: {selectivity: {form: at_age, first_age: 2, full_age: 3}}}
    surveys: {spring: {timing: 0.33, selectivity: {form: at_age, full_age: 2}}}
predation:
  other_food: {ecosystem_biomass: 15000}
  predators:
    silver_hake:
      prey:
        silver_hake: {mean: 3.946, sd: 2.979}
        herring: {mean: 2.261, sd: 1.093}
